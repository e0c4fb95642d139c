// The posterior in coordinates that straighten the ridges of weakly constraining data: the
// cumulant chart, and for each efficiency the logarithm of efficiency × the probability of
// reaching that detector, since the counts fix that product even when they fix neither factor.
#pragma once

#include "rhobar/model/draw.hpp"
#include "rhobar/model/likelihood.hpp"
#include "rhobar/state/cumulant.hpp"

namespace rhobar {

class RidgePosterior {
 public:
  RidgePosterior(const Model& model, Likelihood likelihood)
      : likelihood_(std::move(likelihood)),
        chart_(chart_dimensions(model)),
        prior_(model.prior, model.dimension()),
        apparatus_(likelihood_.apparatus().size()),
        log_reach_(Vector::Zero(likelihood_.apparatus().first_signal())) {
    if (trades_with_state(model)) list_detectors(model);
  }

  Index size() const { return chart_.size() + apparatus_.size(); }
  Index row_size() const { return size() + 1; }

  RHOBAR_HOT double operator()(const Vector& x) {
    if (!move_to(x)) return -kInfinity;
    likelihood_.set_state(chart_.state());
    likelihood_.set_apparatus(apparatus_);
    return likelihood_.value() + log_jacobian_ + prior_.log_shape(chart_.state()) +
           prior_.determinant_power() * chart_.log_determinant() +
           likelihood_.apparatus().log_prior(apparatus_, nullptr);
  }

  void write_last_row(double* row) const { write_row(chart_.state(), apparatus_, row); }

  Vector coordinates_of(const Draw& draw) {
    const Vector state = chart_.coordinates_of(draw.rho);
    update_reach();
    Vector rest = draw.apparatus;
    for (Index i = 0; i < likelihood_.apparatus().bounded(); ++i) rest[i] = std::log(rest[i]);
    rest.head(log_reach_.size()) += log_reach_;
    return joined(state, rest);
  }

 private:
  // The mean effect, over a group of settings, behind an efficiency and behind its reference.
  struct Detector {
    Index party;
    ComplexMatrix effect, reference;
  };

  static bool trades_with_state(const Model& model) {
    return model.efficiencies != Efficiencies::kKnown && model.calibration_mean.size() == 0;
  }

  // Where efficiencies cannot stand in for the state, the plain linear chart is the better one.
  static std::vector<Index> chart_dimensions(const Model& model) {
    if (!trades_with_state(model)) return {model.dimension()};
    std::vector<Index> dimensions;
    for (const Party& party : model.parties) dimensions.push_back(party.dimension());
    return dimensions;
  }

  void list_detectors(const Model& model) {
    const Apparatus& apparatus = likelihood_.apparatus();
    for (Index k = 0; k < std::ssize(model.parties); ++k) {
      const Party& party = model.parties[k];
      const ComplexMatrix mixed = maximally_mixed(party.dimension());
      const auto mean_effect = [&](Index group, Index outcome) {
        ComplexMatrix sum = 1e-30 * mixed;  // Keeps the logarithm of a zero effect finite.
        for (Index setting = group; setting < model.settings(); setting += apparatus.groups()) {
          sum += party.effects[model.choices(setting, k) * party.outcomes + outcome];
        }
        return sum;
      };
      for (Index i = apparatus.relative(); i < party.detectors; ++i) {
        for (Index group = 0; group < apparatus.groups(); ++group) {
          detectors_.push_back(
              {k, mean_effect(group, i), apparatus.relative() ? mean_effect(group, 0) : mixed});
        }
      }
    }
  }

  void update_reach() {
    if (detectors_.empty()) return;
    for (Index i = 0; i < log_reach_.size(); ++i) {
      const Detector& detector = detectors_[i];
      const ComplexMatrix& marginal = chart_.marginal(detector.party);
      double reach = 0, reference = 0;
      for (Index k = 0; k < marginal.size(); ++k) {
        reach += (marginal(k) * std::conj(detector.effect(k))).real();
        reference += (marginal(k) * std::conj(detector.reference(k))).real();
      }
      log_reach_[i] = reach / reference;
    }
    log_reach_ = log_reach_.array().log();
  }

  bool move_to(const Vector& x) {
    if (!chart_.set_coordinates(x.data())) return false;
    update_reach();
    apparatus_ = x.tail(apparatus_.size());
    apparatus_.head(log_reach_.size()) -= log_reach_;
    auto efficiencies = apparatus_.head(likelihood_.apparatus().bounded()).array();
    if (efficiencies.size() > 0 && !(efficiencies.maxCoeff() <= 0)) return false;
    log_jacobian_ = efficiencies.sum();
    efficiencies = efficiencies.exp();
    return true;
  }

  Likelihood likelihood_;
  CumulantChart chart_;
  StatePrior prior_;
  std::vector<Detector> detectors_;
  Vector apparatus_, log_reach_;
  double log_jacobian_ = 0;
};

}  // namespace rhobar
