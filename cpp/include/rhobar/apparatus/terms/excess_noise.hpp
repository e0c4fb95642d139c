// A relative scatter of every count's mean. A size that is not known is held as its logit.
#pragma once

#include "rhobar/apparatus/term.hpp"
#include "rhobar/numeric/elementary.hpp"

namespace rhobar {

class ExcessNoise final : public Term {
 public:
  static bool applies(const Model& model) { return model.excess_noise || model.scatter > 0; }

  // The prior is centred well below shot noise, so that clean data keep their error bars, and
  // wide, so that a misfit of any size can win.
  explicit ExcessNoise(const Model& model) : known_(model.scatter) {
    const double* weights = model.weights.data();
    const auto recorded =
        std::count_if(weights, weights + model.weights.size(), [](double w) { return w > 0; });
    centre_ = std::log(0.1 / std::sqrt(1 + model.counts.sum() / recorded));
  }

  Stage stage() const override { return Stage::kScatter; }

  std::vector<Block> blocks() const override {
    if (known_ > 0) return {};
    return {{"logit_scatter", {}, Support::kReal, Vector::Constant(1, centre_)}};
  }

  void act(const Flow& flow) const override {
    flow.table(0, 0) += known_ > 0 ? known_ : logistic(*flow.values);
  }

  void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    if (known_ > 0) return;
    const double scatter = logistic(*flow.values);
    *gradient += slope.entry(0, 0) * scatter * (1 - scatter);
  }

  double log_prior(const double* values, double* gradient) const override {
    return known_ > 0 ? 0 : log_normal(*values, centre_, /*deviation=*/2, *gradient);
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    RowMatrix scatter(draws.rows(), 1);
    for (Index draw = 0; draw < draws.rows(); ++draw)
      scatter(draw, 0) = known_ > 0 ? known_ : logistic(draws(draw, 0));
    return {{"scatter", "Scatter", "of each count's mean, beyond shot noise", {}, scatter}};
  }

 private:
  double known_, centre_;
};

inline const bool kExcessNoiseEnrolled = enrol_term<ExcessNoise>();

}  // namespace rhobar
