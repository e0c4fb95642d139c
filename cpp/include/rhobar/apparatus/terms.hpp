// The terms and faults that a model can have. Including a file is what enrols it, and the terms of
// one stage act in the order of inclusion.
#pragma once

// clang-format off: the order matters.
#include "rhobar/apparatus/terms/dark_counts.hpp"
#include "rhobar/apparatus/terms/delayed_window.hpp"
#include "rhobar/apparatus/terms/efficiencies.hpp"
#include "rhobar/apparatus/terms/excess_noise.hpp"
#include "rhobar/apparatus/terms/readout.hpp"
#include "rhobar/apparatus/faults/unpaired.hpp"
#include "rhobar/apparatus/faults/misalignment.hpp"
#include "rhobar/apparatus/faults/throughput.hpp"
#include "rhobar/apparatus/faults/imbalance.hpp"
#include "rhobar/apparatus/faults/pairing.hpp"
#include "rhobar/apparatus/terms/stated_errors.hpp"
// Unpaired light drifts with the source, and the state turns before any analyser sees it.
#include "rhobar/apparatus/faults/drift.hpp"
#include "rhobar/apparatus/faults/brightness.hpp"
#include "rhobar/apparatus/faults/rate_wander.hpp"
#include "rhobar/apparatus/faults/wander.hpp"
#include "rhobar/apparatus/faults/wrong_count.hpp"
// clang-format on
