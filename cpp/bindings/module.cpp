// One copy of this module is built for each instruction set, under the name RHOBAR_MODULE.
#include "bindings.hpp"

PYBIND11_MODULE(RHOBAR_MODULE, module) {
  rhobar::bindings::bind_state(module);
  rhobar::bindings::bind_model(module);
  rhobar::bindings::bind_sampling(module);
  rhobar::bindings::bind_fitting(module);
}
