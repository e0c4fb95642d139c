// The terms that a model can have. Including a term's file is what enrols it, and the terms of one
// stage act in the order of inclusion.
#pragma once

#include "rhobar/apparatus/terms/dark_counts.hpp"
#include "rhobar/apparatus/terms/efficiencies.hpp"
#include "rhobar/apparatus/terms/excess_noise.hpp"
