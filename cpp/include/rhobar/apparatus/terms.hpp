// The terms that a model can have. Including a term's file is what enrols it, and the terms of one
// stage act in the order of inclusion.
#pragma once

#include "rhobar/apparatus/terms/dark_counts.hpp"
#include "rhobar/apparatus/terms/delayed_window.hpp"
#include "rhobar/apparatus/terms/efficiencies.hpp"
#include "rhobar/apparatus/terms/excess_noise.hpp"
#include "rhobar/apparatus/terms/pairing.hpp"
#include "rhobar/apparatus/terms/readout.hpp"
#include "rhobar/apparatus/terms/throughput.hpp"
#include "rhobar/apparatus/terms/turned_analysers.hpp"
#include "rhobar/apparatus/terms/unpaired_light.hpp"
// Last, since unpaired light drifts with the source.
#include "rhobar/apparatus/terms/drift.hpp"
