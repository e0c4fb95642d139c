// The priors that a model can name. Including a prior's file is what enrols it.
#pragma once

// clang-format off: this is the order in which they are listed to users.
#include "rhobar/state/priors/layered.hpp"
#include "rhobar/state/priors/uniform.hpp"
#include "rhobar/state/priors/bures.hpp"
#include "rhobar/state/priors/scale_free.hpp"
#include "rhobar/state/priors/flat_angles.hpp"
#include "rhobar/state/priors/flat_diagonal.hpp"
// clang-format on
