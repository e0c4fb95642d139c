// The posterior in the paper's coordinates, the hyperspherical angles and the plain
// efficiencies, for a sampler that moves one of them at a time.
#pragma once

#include "rhobar/mcmc/density.hpp"
#include "rhobar/model/draw.hpp"
#include "rhobar/model/likelihood.hpp"

namespace rhobar {

class AnglePosterior {
 public:
  AnglePosterior(Likelihood likelihood, Prior prior, const Draw& start)
      : likelihood_(std::move(likelihood)),
        chart_(start.rho.rows()),
        prior_(prior, start.rho.rows()),
        angles_(chart_.angles_of(start.rho)),
        apparatus_(start.apparatus) {
    chart_.set_angles(angles_.data());
    likelihood_.set_state(chart_.state());
    likelihood_.set_apparatus(apparatus_);
  }

  Index size() const { return angles_.size() + apparatus_.size(); }
  Index row_size() const { return size() + 1; }

  double coordinate(Index i) const {
    return i < angles_.size() ? angles_[i] : apparatus_[i - angles_.size()];
  }

  Range range(Index i) const {
    if (i < angles_.size()) {
      return chart_.is_cyclic(i) ? Range{0, 2 * std::numbers::pi, true}
                                 : Range{0, std::numbers::pi / 2};
    }
    return i - angles_.size() < likelihood_.apparatus().bounded() ? Range{0, 1} : Range{};
  }

  // Moves one coordinate, and returns the log density up to terms that do not depend on it.
  RHOBAR_HOT double move(Index i, double value) {
    if (i >= angles_.size()) {
      const Index entry = i - angles_.size();
      apparatus_[entry] = value;
      return likelihood_.move_entry(entry, value) +
             likelihood_.apparatus().log_prior(apparatus_, nullptr);
    }
    angles_[i] = value;
    chart_.set_angle(i, value);
    likelihood_.set_state(chart_.state());
    double result = likelihood_.value();
    if (prior_.kind() == Prior::kFlatAngles) return result;
    if (const double power = prior_.determinant_power(); power != 0) {
      result += power * chart_.log_determinant();
    }
    return result + chart_.log_measure(i) + prior_.log_shape(chart_.state());
  }

  void write_last_row(double* row) const { write_row(chart_.state(), apparatus_, row); }

 private:
  Likelihood likelihood_;
  HypersphericalChart chart_;
  StatePrior prior_;
  Vector angles_, apparatus_;
};

}  // namespace rhobar
