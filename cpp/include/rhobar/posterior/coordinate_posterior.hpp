// The posterior for a sampler that moves one coordinate at a time, with the unknowns untransformed.
#pragma once

#include "rhobar/posterior/target.hpp"

namespace rhobar {

template <SeparableChart C>
class CoordinatePosterior final : public ChartedView<CoordinateView, C> {
  using Base = ChartedView<CoordinateView, C>;
  using Base::chart_, Base::target_;

 public:
  // With `flat_in_chart`, the prior's density cancels the chart's measure.
  CoordinatePosterior(Target target, C chart, const Draw& start, bool flat_in_chart)
      : Base(std::move(target), std::move(chart)),
        x_(joined(chart_.coordinates_of(start.rho), start.apparatus)),
        flat_in_chart_(flat_in_chart),
        power_(target_.determinant_power()) {
    chart_.set_coordinates(x_.data());
    target_.set_values(start.apparatus.data());
    target_.log_likelihood(chart_.state());
  }

  double coordinate(Index i) const override { return x_[i]; }

  Range range(Index i) const override {
    if (i < chart_.size()) return chart_.range(i);
    return target_.layout().is_bounded(i - chart_.size()) ? Range{0, 1} : Range{};
  }

  RHOBAR_HOT double move(Index i, double value) override {
    x_[i] = value;
    if (i >= chart_.size()) {
      const double likelihood = target_.move_entry(chart_.state(), i - chart_.size(), value);
      return likelihood + target_.log_prior();
    }
    chart_.set_coordinate(i, value);
    double result = target_.move_state(chart_.state());
    if (flat_in_chart_) return result;
    if (power_ != 0) result += power_ * chart_.log_determinant();
    return result + chart_.log_measure(i) + target_.log_shape(chart_.state());
  }

 private:
  Vector x_;
  bool flat_in_chart_;
  double power_;
};

}  // namespace rhobar
