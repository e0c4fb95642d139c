// The paper's burn-in (its appendix B), which doubles until the chains agree.
#pragma once

#include "rhobar/mcmc/chains.hpp"

namespace rhobar {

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
// is compared with itself, half against half. The fall from a random start would inflate σ enough
// to pass the rule, so it must be over.
template <std::derived_from<Chain> C>
BurnIn burn_in(Chains<C>& chains, double m, const Team& team, Index longest_round = 1 << 24) {
  constexpr Index kFirstRound = 64;
  const Index count = std::ssize(chains), width = chains.front()->row_size();
  std::vector<Vector> rows(count, Vector(width));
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
  return result;
}

}  // namespace rhobar
