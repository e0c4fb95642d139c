// What the binding files share. Each adds one area to the module.
#pragma once

#include <pybind11/eigen/matrix.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "rhobar/mcmc/monitor.hpp"
#include "rhobar/model/model.hpp"

namespace rhobar::bindings {

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void bind_state(py::module_& module);
void bind_model(py::module_& module);
void bind_sampling(py::module_& module);
void bind_fitting(py::module_& module);

// From a rhobar.inference.model.Model.
Model to_model(const py::handle& model);

template <class Enum>
Enum choose(const py::handle& name, std::initializer_list<std::pair<const char*, Enum>> choices) {
  const auto text = name.cast<std::string>();
  for (const auto& [choice, value] : choices) {
    if (text == choice) return value;
  }
  throw py::value_error("unknown choice: " + text);
}

// Lets a run that has released the GIL hear Ctrl-C and report its progress.
class Listener {
 public:
  explicit Listener(py::object callback = py::none()) : callback_(std::move(callback)) {}

  Observer observer() {
    return [this](const Progress& progress) {
      const py::gil_scoped_acquire gil;
      try {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        if (!callback_.is_none()) callback_(progress.warming_up, progress.done, progress.total);
      } catch (py::error_already_set& error) {
        error_ = std::move(error);
      }
      return !error_;
    };
  }

  bool heard_ctrl_c() const { return error_ && error_->matches(PyExc_KeyboardInterrupt); }

  void rethrow() const {
    if (error_) throw *error_;
  }

 private:
  py::object callback_;
  std::optional<py::error_already_set> error_;
};

template <class Work>
auto without_gil(Work work) {
  const py::gil_scoped_release released;
  return work();
}

}  // namespace rhobar::bindings
