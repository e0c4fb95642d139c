// The posterior for gradient methods. Every real vector is a valid point.
#pragma once

#include "rhobar/parameters/transforms.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/posterior/target.hpp"

namespace rhobar {

template <SmoothChart C>
class SmoothPosterior final : public ChartedView<SmoothView, C> {
  using Base = ChartedView<SmoothView, C>;
  using Base::chart_, Base::target_;

 public:
  SmoothPosterior(Target target, C chart, Weighting weighting)
      : Base(std::move(target), std::move(chart)),
        by_prior_(weighting == Weighting::kByPrior),
        power_(by_prior_ ? target_.determinant_power() : 0) {}

  RHOBAR_HOT double operator()(const Vector& x, Vector& gradient) override {
    double* rest = gradient.data() + chart_.size();
    double value = move_to(x);
    value += target_.log_likelihood(chart_.state(), rest);
    if (by_prior_) value += target_.log_shape(chart_.state(), &target_.state_slope());
    value += target_.log_prior(rest);
    value += chart_.pull_back(target_.state_slope(), power_, gradient.data());
    Logit::pull_back(target_.layout(), target_.values(), rest);
    return value;
  }

  Draw draw_at(const Vector& x) override {
    move_to(x);
    return this->last_draw();
  }

  Vector coordinates_of(const Draw& draw) override {
    return this->template coordinates_through<Logit>(draw);
  }

 private:
  // Returns the logarithm of the transform's Jacobian.
  RHOBAR_HOT double move_to(const Vector& x) {
    chart_.set_coordinates(x.data());
    target_.set_values(x.data() + chart_.size());
    return Logit::to_values(target_.layout(), target_.values());
  }

  bool by_prior_;
  double power_;
};

}  // namespace rhobar
