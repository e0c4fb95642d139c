// The inner loop, built once for each instruction set as the module RHOBAR_MODULE.
// It uses Python's own interface, as pybind11 would take as long to compile as all the rest.
#include "level.hpp"

#include <Python.h>

#include "rhobar/numeric/dense.hpp"
#include "rhobar/numeric/dense_product.hpp"
#include "rhobar/posterior/compile.hpp"

namespace {

using rhobar::bindings::Level;

std::vector<rhobar::PriorTraits> priors() {
  std::vector<rhobar::PriorTraits> all;
  for (const rhobar::PriorKind& kind : rhobar::prior_catalogue()) all.push_back(kind.traits);
  return all;
}

Level level{&rhobar::compile_valid, &priors, &rhobar::fault_kinds, &rhobar::dense::multiply,
            &rhobar::dense_kernels};

}  // namespace

#define RHOBAR_JOIN(first, second) first##second
#define RHOBAR_ENTRY(name) RHOBAR_JOIN(PyInit_, name)

PyMODINIT_FUNC RHOBAR_ENTRY(RHOBAR_MODULE)() {
  static PyModuleDef definition{PyModuleDef_HEAD_INIT, "level", nullptr, -1, {}, {}, {}, {}, {}};
  PyObject* module = PyModule_Create(&definition);
  PyObject* capsule = module ? PyCapsule_New(&level, Level::kCapsuleName, nullptr) : nullptr;
  if (!capsule || PyModule_AddObjectRef(module, "capsule", capsule) < 0) Py_CLEAR(module);
  Py_XDECREF(capsule);
  return module;
}
