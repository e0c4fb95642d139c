// The paper's sampler (its appendix B): slice updates of one coordinate after another.
#pragma once

#include "rhobar/mcmc/chain.hpp"
#include "rhobar/mcmc/slice_step.hpp"

namespace rhobar {

template <CoordinateDensity Density>
class SliceChain final : public Chain {
 public:
  SliceChain(std::unique_ptr<Density> density, Random random)
      : density_(std::move(density)), random_(random), widths_(Vector::Ones(density_->size())) {}

  void step(Monitor& monitor) override {
    for (Index i = 0; i < density_->size() && !monitor.should_stop(); ++i) {
      const Range range = density_->range(i);
      const auto line = [&](double value) {
        ++tally.evaluations;
        return density_->move(i, value);
      };
      double start = density_->coordinate(i);
      if (range.cyclic) start = std::remainder(start, range.upper - range.lower);
      const LinePoint end = slice_step(line, {start, line(start)}, widths_[i], range, random_);
      if (tuning_) {
        widths_[i] =
            std::min(tuned_width(widths_[i], end.position - start), range.upper - range.lower);
      }
    }
  }

  void freeze() { tuning_ = false; }
  Index row_size() const override { return density_->row_size(); }
  void write_row(double* row) override { density_->write_last_row(row); }

 private:
  std::unique_ptr<Density> density_;
  Random random_;
  Vector widths_;
  bool tuning_ = true;
};

}  // namespace rhobar
