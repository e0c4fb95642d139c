// The bindings, with the samplers and optimisers. They are built once, for any processor.
#include "bindings.hpp"

PYBIND11_MODULE(_bindings, module) {
  using namespace rhobar::bindings;
  bind_levels(module);
  bind_state(module);
  bind_measures(module);
  ModelClass model = bind_model(module);
  bind_prediction(module, model);
  bind_weighing(module, model);
  bind_inversion(module);
  bind_quoting(module);
  bind_sampling(module, model);
  bind_fitting(module, model);
}
