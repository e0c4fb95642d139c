// The paper's sampler (its appendix B): slice updates of one coordinate after another, and a
// burn-in that doubles until the chains agree.
#pragma once

#include "rhobar/mcmc/chains.hpp"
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

// Running means and variances, by Welford's update.
struct Moments {
  Vector mean, squares;
  Index count = 0;

  explicit Moments(Index size) : mean(Vector::Zero(size)), squares(Vector::Zero(size)) {}

  void add(const Vector& row) {
    ++count;
    squares.array() += (row - mean).array().square() * (count - 1.0) / count;
    mean += (row - mean) / count;
  }

  Vector deviation() const { return (squares / std::max<Index>(count - 1, 1)).cwiseSqrt(); }
};

// The paper's rule: each chain's mean lies within m σ of every other's, σ being the other's.
inline bool chains_agree(const std::vector<Moments>& chains, double m) {
  for (const Moments& chain : chains) {
    const Vector allowed = m * chain.deviation();
    for (const Moments& other : chains) {
      if (!((other.mean - chain.mean).array().abs() < allowed.array()).all()) return false;
    }
  }
  return true;
}

struct BurnIn {
  Index last_round;  // Steps a chain.
  bool agreed;
};

// The rule is applied to the stored rows, where cyclic coordinates have no seam. A lone chain
// is compared with itself, half against half.
template <std::derived_from<Chain> C>
BurnIn burn_in(Chains<C>& chains, double m, const Team& team, Index longest_round = 1 << 24) {
  constexpr Index kFirstRound = 64;
  const Index count = std::ssize(chains), width = chains.front()->row_size();
  std::vector<Vector> rows(count, Vector(width));
  // The fall from a random start would inflate σ enough to pass the rule.
  advance(chains, kFirstRound, 1, team, [](Index, Index) {});
  BurnIn result{kFirstRound, false};
  for (;; result.last_round *= 2) {
    std::vector<Moments> moments(std::max<Index>(count, 2), Moments(width));
    advance(chains, result.last_round, 0, team, [&](Index i, Index step) {
      chains[i]->write_row(rows[i].data());
      moments[count > 1 ? i : 2 * step / result.last_round].add(rows[i]);
    });
    if (team.monitor().should_stop()) break;
    result.agreed = chains_agree(moments, m);
    if (result.agreed || result.last_round >= longest_round) break;
  }
  for (auto& chain : chains) chain->freeze();
  return result;
}

}  // namespace rhobar
