// What the module of one instruction set hands to the bindings, in a capsule.
#pragma once

// Arrays pass between modules, so all must allocate them as the widest instruction set does.
#define EIGEN_MAX_ALIGN_BYTES 64
// Only dense.cpp compiles the factorisations.
#define RHOBAR_SHARED_DENSE

#include "rhobar/numeric/dense_kernels.hpp"
#include "rhobar/posterior/compiled_model.hpp"

namespace rhobar::bindings {

struct Level {
  static constexpr const char* kCapsuleName = "rhobar.level";

  std::unique_ptr<CompiledModel> (*compile_valid)(Model);
  std::vector<PriorTraits> (*priors)();
  std::vector<FaultKind> (*fault_kinds)();
  dense::Multiply multiply;
  DenseKernels* dense_kernels;  // The module's own table, for the bindings to fill in.
};

dense::Factorisations factorisations();

}  // namespace rhobar::bindings
