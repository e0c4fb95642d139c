// What a draw predicts for the counters, for the pair numbers and the check of the fit.
#pragma once

#include "rhobar/model/draw.hpp"
#include "rhobar/model/likelihood.hpp"

namespace rhobar {

class Predictor {
 public:
  explicit Predictor(const Model& model) : model_(model), likelihood_(model) {}

  void set_draw(const Draw& draw) {
    likelihood_.set_state(Planar(draw.rho));
    likelihood_.set_apparatus(draw.apparatus);
    log_likelihood_ = likelihood_.value();
  }

  double log_likelihood() const { return log_likelihood_; }

  // The mean count for a unit rate.
  double signal(Index setting, Index pattern) const {
    return model_.weights(setting, pattern) *
           std::max(likelihood_.patterns().entry(setting, pattern), 0.0);
  }

  double background(Index setting, Index pattern) const {
    return model_.rate_integrates_out() ? 0 : likelihood_.counting().background(setting, pattern);
  }

 private:
  const Model& model_;
  Likelihood likelihood_;
  double log_likelihood_ = 0;
};

}  // namespace rhobar
