// Slice sampling along the principal axes of the posterior, learned during warm-up.
// It needs no gradient and does not mind hard walls, so it can work in a chart that NUTS cannot.
#pragma once

#include <optional>

#include "rhobar/mcmc/chain.hpp"
#include "rhobar/mcmc/ellipse.hpp"

namespace rhobar {

// What one step of a chain does, once its axes are fixed.
struct SliceSchedule {
  std::vector<Index> rests;  // Axis i is visited in one step of every rests[i], or never for 0.
  std::optional<Ellipse> ellipse;
};

template <class Density>
  requires PlainDensity<Density> && Recordable<Density>
class WhitenedSliceChain final : public Chain {
 public:
  static constexpr Index kEllipses = 4;  // In a step.

  WhitenedSliceChain(std::unique_ptr<Density> density, Vector start, Random random)
      : density_(std::move(density)),
        random_(random),
        position_(std::move(start)),
        proposal_(position_),
        log_density_((*density_)(position_)) {}

  RHOBAR_HOT void step(Monitor& monitor) override {
    ++steps_;
    const std::vector<Index>& rests = schedule_.rests;
    for (Index i = 0; i < axes_.cols(); ++i) {
      if (!rests.empty() && (rests[i] == 0 || (steps_ + i) % rests[i] != 0)) continue;
      if (monitor.should_stop()) return;
      slice_along(i);
    }
    for (Index k = 0; schedule_.ellipse && k < kEllipses; ++k) {
      const auto density = [this](const Vector& x) { return evaluate(x); };
      log_density_ = schedule_.ellipse->step(density, position_, log_density_, proposal_, random_);
    }
  }

  void set_axes(const Matrix& axes) {
    axes_ = axes;
    widths_.setConstant(axes.cols(), 3);
    turns_.setConstant(axes.cols(), kInfinity);
    for (Index k = 0; k < axes.size(); ++k) {
      double& turn = turns_[k / axes.rows()];
      turn = std::min(turn, period(k % axes.rows()) / std::abs(axes(k)));
    }
  }

  // The widths are tuned until there is a schedule.
  void follow(SliceSchedule schedule) { schedule_ = std::move(schedule); }

  const Vector& position() const { return position_; }
  double period(Index coordinate) const { return density_->period(coordinate); }
  Index row_size() const override { return density_->row_size(); }
  void write_row(double* row) override { density_->write_last_row(row); }

 private:
  double evaluate(const Vector& x) {
    ++tally.evaluations;
    return (*density_)(x);
  }

  // Shrinking a wide interval takes half the evaluations of stepping out, but stepping out now and
  // then reaches into long tails.
  void slice_along(Index i) {
    const auto line = [&](double distance) {
      std::copy_n(position_.data(), position_.size(), proposal_.data());
      add_multiple(distance, &axes_(0, i), position_.size(), proposal_.data());
      return evaluate(proposal_);
    };
    const bool steps_out = random_.uniform() < 0.125;
    const double width = std::min(steps_out ? widths_[i] : 3 * widths_[i], turns_[i]);
    const Range longest{0, steps_out ? turns_[i] : width, /*cyclic=*/true};
    const LinePoint end = slice_step(line, {0, log_density_}, width, longest, random_);
    position_.swap(proposal_);
    log_density_ = end.log_density;
    if (schedule_.rests.empty()) widths_[i] = tuned_width(widths_[i], end.position);
  }

  std::unique_ptr<Density> density_;
  Random random_;
  Vector position_, proposal_, widths_;
  Vector turns_;  // How far along each axis a cyclic coordinate first comes round.
  double log_density_;
  Matrix axes_;
  SliceSchedule schedule_;
  Index steps_ = 0;
};

}  // namespace rhobar
