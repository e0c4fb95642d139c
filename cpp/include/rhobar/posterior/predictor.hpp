// What a draw predicts for the counters, for the pair numbers and the checks.
#pragma once

#include "rhobar/likelihood/likelihood.hpp"
#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/state/prior.hpp"

namespace rhobar {

class LikelihoodPredictor final : public Predictor {
 public:
  LikelihoodPredictor(const Model& model, const Likelihood& likelihood,
                      std::unique_ptr<StatePrior> prior)
      : model_(model), likelihood_(likelihood), prior_(std::move(prior)) {}

  const Prediction& predict(const Draw& draw) override {
    likelihood_.set(Planar(draw.rho), draw.apparatus.data());
    last_.log_likelihood = likelihood_.value();
    const Tables& tables = likelihood_.tables();
    const Index settings = model_.settings(), patterns = model_.counts.cols();
    const Index with_signal = likelihood_.apparatus().changes(Stage::kSignal) ? settings : 0;
    last_.shares.resize(settings, patterns);
    last_.backgrounds.resize(with_signal, patterns);
    last_.signals.resize(with_signal);
    for (Index s = 0; s < settings; ++s) {
      for (Index j = 0; j < patterns; ++j) {
        const double probability = tables.finished(Stage::kPatterns).entry(s, j);
        last_.shares(s, j) = model_.weights(s, j) * std::max(probability, 0.0);
        if (with_signal) last_.backgrounds(s, j) = tables.finished(Stage::kBackground).entry(s, j);
      }
      if (with_signal) last_.signals[s] = tables.finished(Stage::kSignal).entry(s, 0);
    }
    if (likelihood_.apparatus().changes(Stage::kScatter)) {
      last_.scatter = tables.finished(Stage::kScatter).entry(0, 0);
    }
    return last_;
  }

  Slopes slopes(const Draw& draw) override {
    likelihood_.set(Planar(draw.rho), draw.apparatus.data());
    Vector gradient = Vector::Constant(likelihood_.apparatus().layout().size(), 0);
    const double value = likelihood_.value_and_slopes(gradient.data());
    return {value, likelihood_.state_slope().matrix(), gradient};
  }

  double log_prior(const ComplexMatrix& state) override {
    const Planar planar(state);
    double sum = prior_->log_shape(planar, nullptr);
    if (const double power = prior_->determinant_power(); power != 0) {
      HermitianSpectrum spectrum(planar.size());
      spectrum.compute(planar, false);
      for (Index i = 0; i < planar.size(); ++i) {
        sum += power * std::log(std::max(spectrum.values()[i], 1e-17));
      }
    }
    return sum;
  }

 private:
  const Model& model_;
  Likelihood likelihood_;
  std::unique_ptr<StatePrior> prior_;
  Prediction last_;
};

}  // namespace rhobar
