// The posterior for gradient methods: the Cartesian chart, then the apparatus with its
// efficiencies through a logit. Every real vector is a valid point.
#pragma once

#include "rhobar/model/draw.hpp"
#include "rhobar/model/likelihood.hpp"
#include "rhobar/state/cartesian.hpp"

namespace rhobar {

class CartesianPosterior {
 public:
  CartesianPosterior(Likelihood likelihood, Prior prior, const Planar& basis)
      : likelihood_(std::move(likelihood)),
        chart_(basis),
        prior_(prior, basis.size()),
        bounded_(likelihood_.apparatus().bounded()),
        apparatus_(likelihood_.apparatus().size()),
        logits_(Vector::Zero(round_up(bounded_, kLanes))),
        efficiencies_(logits_.size()) {}

  Index size() const { return chart_.size() + apparatus_.size(); }
  Index row_size() const { return size() + 1; }

  void set_basis(const Planar& basis) { chart_ = CartesianChart(basis); }
  void set_prior(Prior prior) { prior_ = StatePrior(prior, chart_.state().size()); }

  double operator()(const Vector& x, Vector& gradient) {
    move_to(x);
    // The logit's Jacobian is η(1 − η) = η² e^(−logit). The padding adds a constant.
    double value = (2 * efficiencies_.array().log() - logits_.array()).sum();
    likelihood_.set_state(chart_.state());
    likelihood_.set_apparatus(apparatus_);
    value += likelihood_.value_and_slopes();
    Planar& state_slope = likelihood_.state_slope();
    Vector& slope = likelihood_.apparatus_slope();
    value += prior_.log_shape(chart_.state(), &state_slope);
    value += likelihood_.apparatus().log_prior(apparatus_, &slope);
    value += chart_.pull_back(x.data(), state_slope, prior_.determinant_power(), gradient.data());
    const auto efficiency = efficiencies_.head(bounded_).array();
    slope.head(bounded_) =
        slope.head(bounded_).array() * efficiency * (1 - efficiency) + 1 - 2 * efficiency;
    gradient.tail(slope.size()) = slope;
    return value;
  }

  void write_row(const Vector& x, double* row) {
    move_to(x);
    rhobar::write_row(chart_.state(), apparatus_, row);
  }

  Draw draw_at(const Vector& x) {
    move_to(x);
    return {chart_.state().hermitian(), apparatus_};
  }

  Vector coordinates_of(const Draw& draw) const {
    Vector x = joined(chart_.coordinates_of(draw.rho), draw.apparatus);
    for (Index i = chart_.size(); i < chart_.size() + bounded_; ++i)
      x[i] = std::log(x[i] / (1 - x[i]));
    return x;
  }

 private:
  void move_to(const Vector& x) {
    chart_.set_coordinates(x.data());
    apparatus_ = x.tail(apparatus_.size());
    logits_.head(bounded_) = apparatus_.head(bounded_);
    efficiencies_ = (1 + (-logits_.array()).exp()).inverse();
    apparatus_.head(bounded_) = efficiencies_.head(bounded_);
  }

  Likelihood likelihood_;
  CartesianChart chart_;
  StatePrior prior_;
  Index bounded_;
  Vector apparatus_, logits_, efficiencies_;
};

}  // namespace rhobar
