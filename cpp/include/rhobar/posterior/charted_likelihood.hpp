// The likelihood alone, for its maximum: no prior, no measure, and every bound a smooth point.
#pragma once

#include "rhobar/parameters/transforms.hpp"
#include "rhobar/posterior/target.hpp"

namespace rhobar {

template <std::derived_from<MappedView> Kind, Chart C>
class ChartedLikelihood : public ChartedView<Kind, C> {
 public:
  using ChartedView<Kind, C>::ChartedView;

  Draw draw_at(const Vector& x) final {
    return {this->target_.build(move_to(x)).hermitian(), this->target_.all_values()};
  }

  Vector coordinates_of(const Draw& draw) final {
    return this->template coordinates_through<SineSquared>(draw);
  }

 protected:
  const Planar& move_to(const Vector& x) {
    this->chart_.set_coordinates(x.data());
    this->target_.set_values(x.data() + this->chart_.size());
    SineSquared::to_values(this->target_.layout(), this->target_.values());
    return this->chart_.state();
  }
};

template <Chart C>
class PlainLikelihood final : public ChartedLikelihood<PlainView, C> {
 public:
  using ChartedLikelihood<PlainView, C>::ChartedLikelihood;

  double operator()(const Vector& x) override {
    return this->target_.log_likelihood(this->move_to(x));
  }
};

// The chart's pull_back(slope, gradient) has no measure.
template <Chart C>
class SmoothLikelihood final : public ChartedLikelihood<SmoothView, C> {
 public:
  using ChartedLikelihood<SmoothView, C>::ChartedLikelihood;

  double operator()(const Vector& x, Vector& gradient) override {
    const Index first = this->chart_.size();
    const double value = this->target_.log_likelihood(this->move_to(x), gradient.data() + first);
    this->chart_.pull_back(this->target_.state_slope(), gradient.data());
    SineSquared::pull_back(this->target_.layout(), x.data() + first, gradient.data() + first);
    return value;
  }
};

}  // namespace rhobar
