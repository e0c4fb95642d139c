// What warm-up asks of a chain of Hamiltonian Monte Carlo on spheres.
// A group is a sphere or a free coordinate, and all its entries have one mass.
#pragma once

#include "rhobar/mcmc/chain.hpp"

namespace rhobar {

struct SphereTuning {
  Vector masses, growths;       // The mass of group k is masses[k] + growths[k] × its load.
  double step = 1;              // The longest.
  double length = 2;            // The mean number of steps in a trajectory.
  bool ends_at_u_turn = false;  // A trajectory may then be a few times as long.
  double power = 1;             // Of the likelihood. It is less only while warm-up anneals.
};

// Sums over the trajectories since the chain was last tuned.
struct SphereRecord {
  Vector squares, loads;  // The first is of each group's force, for one degree of freedom.
  double acceptance = 0;
  Index trajectories = 0;
};

class SphereChain : public Chain {
 public:
  // What the prior alone would give each group.
  virtual Vector least_masses() const = 0;
  virtual void retune(const SphereTuning& tuning) = 0;
  virtual const SphereRecord& record() const = 0;
};

}  // namespace rhobar
