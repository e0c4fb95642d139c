// What the module of one instruction set hands to the bindings, in a capsule.
#pragma once

// Arrays pass between modules, so all must allocate them as the widest instruction set does.
#define EIGEN_MAX_ALIGN_BYTES 64

#include "rhobar/numeric/dense_kernels.hpp"
#include "rhobar/posterior/compiled_model.hpp"

namespace rhobar::bindings {

struct Level {
  static constexpr const char* kCapsuleName = "rhobar.level";

  std::unique_ptr<CompiledModel> (*compile_valid)(Model);
  std::vector<PriorTraits> (*priors)();
  DenseKernels dense;
};

}  // namespace rhobar::bindings
