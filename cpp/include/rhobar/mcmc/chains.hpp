// Runs many chains of any sampler until their diagnostics pass.
// Each chain owns its random stream, and every decision rests on counts and never on the clock,
// so the draws do not depend on the number of threads unless time runs out.
#pragma once

#include <concepts>
#include <utility>

#include "rhobar/mcmc/chain.hpp"
#include "rhobar/mcmc/diagnostics.hpp"

namespace rhobar {

// Takes up to `steps` steps of every chain, calling after(chain, step) for each. A thread's
// chains take turns, so that all have come equally far if the run is stopped.
template <std::derived_from<Chain> C, class After>
Index advance(Chains<C>& chains, Index steps, Index at_least, const Team& team, After after) {
  constexpr Index kCountEvery = 16;
  Monitor& monitor = team.monitor();
  std::vector<Index> taken(chains.size());
  monitor.expect(steps * std::ssize(chains));
  team.share(std::ssize(chains), [&](Index first, Index last) {
    Index step = 0, counted = 0;
    while (step < steps && (step < at_least || !monitor.should_stop())) {
      for (Index i = first; i < last; ++i) {
        chains[i]->step(monitor);
        ++chains[i]->tally.steps;
        after(i, step);
      }
      if (++step - counted == kCountEvery || step == steps) {
        monitor.count((step - std::exchange(counted, step)) * (last - first));
      }
    }
    std::fill(taken.begin() + first, taken.begin() + last, step);
  });
  return *std::min_element(taken.begin(), taken.end());
}

namespace detail {

inline void halve(Samples& samples) {
  samples.draws /= 2;
  samples.thinning *= 2;
  for (std::vector<double>& rows : samples.chains) {
    for (Index i = 0; i < samples.draws; ++i) {
      std::copy_n(&rows[(2 * i + 1) * samples.width], samples.width, &rows[i * samples.width]);
    }
  }
}

// Brings each chain from `done` steps to `wanted`, and returns how far all of them came.
template <std::derived_from<Chain> C>
Index extend(Chains<C>& chains, Index done, Index wanted, Samples& samples, const Team& team) {
  const double start = team.monitor().seconds();
  const Index at_least = kFewestDraws * samples.thinning - done;
  const Index taken = advance(chains, wanted - done, at_least, team, [&](Index i, Index step) {
    std::vector<double>& rows = samples.chains[i];
    if (step == 0) {  // Here, so that each thread touches its own memory first.
      rows.reserve(wanted / samples.thinning * samples.width);
      rows.resize(wanted / samples.thinning * samples.width);
    }
    const Index steps = done + step + 1;
    if (steps % samples.thinning == 0)
      chains[i]->write_row(&rows[(steps / samples.thinning - 1) * samples.width]);
  });
  samples.seconds += team.monitor().seconds() - start;
  samples.draws = (done + taken) / samples.thinning;
  return done + taken;
}

template <std::derived_from<Chain> C>
void assess(Chains<C>& chains, const Goal& goal, const Team& team, Samples& samples) {
  std::vector<const double*> starts;
  for (const auto& rows : samples.chains) starts.push_back(rows.data());
  samples.worst = worst_of(diagnose(starts, samples.draws, samples.width, team));
  samples.tally = {};
  for (auto& chain : chains) {
    samples.tally.steps += chain->tally.steps;
    samples.tally.evaluations += chain->tally.evaluations;
    samples.tally.divergences += chain->tally.divergences;
  }
  samples.diverged = samples.tally.divergences > goal.most_divergences * samples.tally.steps;
}

}  // namespace detail

// The chains are warmed up already. `first_batch` is the least number of steps to take.
template <std::derived_from<Chain> C>
Samples sample(Chains<C>& chains, const Goal& goal, const Team& team, Index first_batch = 0) {
  const Index count = std::ssize(chains);
  Samples samples;
  samples.width = chains.front()->row_size();
  samples.chains.resize(count);
  for (auto& chain : chains) chain->tally = {};
  team.monitor().begin(false);

  // Few draws leave the autocorrelation of a slow chain unmeasured, whatever the goal.
  Index wanted = std::max({first_batch, Index{50}, static_cast<Index>(1.9 * goal.ess / count)});
  if (goal.draws > 0) wanted = goal.draws;
  const double room = std::max(static_cast<double>(goal.most_stored) / samples.width, 6 * goal.ess);
  for (Index done = 0;;) {
    while (goal.draws == 0 && wanted / samples.thinning * count > std::max(room, 64.0 * count)) {
      detail::halve(samples);
    }
    done = detail::extend(chains, done, wanted, samples, team);
    detail::assess(chains, goal, team, samples);

    const Diagnostics& worst = samples.worst;
    const double ess = std::fmax(std::min(worst.ess_bulk, worst.ess_tail), 1);
    const bool mixed = worst.rhat < goal.rhat && ess >= goal.ess;
    samples.converged = mixed && !samples.diverged;
    const double effort = samples.tally.evaluations / goal.patience;
    samples.stalled = !samples.converged && goal.patience < kInfinity &&
                      (samples.diverged || effort > std::max(ess, 100.0));
    if (mixed || samples.stalled || goal.draws > 0 || team.monitor().should_stop()) return samples;

    // R-hat − 1 falls about as 1/ESS.
    const double shortfall = std::fmax(goal.ess / ess, (worst.rhat - 1) / (goal.rhat - 1));
    wanted = static_cast<Index>(done * std::clamp(1.15 * shortfall, 1.25, 3.0));
  }
}

}  // namespace rhobar
