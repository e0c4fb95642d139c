// Errors with a map of the caller's own, such as those of waveplates: size × map × unknowns.
#pragma once

#include <string>

#include "rhobar/numeric/types.hpp"

namespace rhobar {

// What the errors are, in order. A local measurement is an "analyser".
enum class Flaw {
  kTurn,        // For each party and analyser, the packed H with which exp(−iH) turns its effects.
  kThroughput,  // For each party, analyser and detector, the logarithm of a factor on efficiency.
  kPairing,     // For each setting, that of a factor on its coincidences but not its singles.
  kUnpaired,    // For each party, a packed Hermitian matrix that its singles see beside its state.
  kDrift,       // For each setting, the logarithm of a factor on the source's rate.
};

struct Imperfection {
  // Of the prior on a size that is not known.
  static constexpr double kFreedom = 3;

  std::string name;
  Flaw flaw;
  // With no `typical_size`, the unknowns are standard normal. With one, `size` is only their unit,
  // and their common variance has a scaled inverse χ² prior about that size's square.
  double size, typical_size = 0;
  Matrix map = {};  // Empty for one unknown an error.
  // For turns: from the unknowns to a packed H for each party, a turn that all its analysers share.
  // No count shows that, so only the reported state has it. May be empty.
  Matrix frame = {};
};

}  // namespace rhobar
