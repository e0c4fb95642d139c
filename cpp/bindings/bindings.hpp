// What the binding files share. Each adds one area to the module.
#pragma once

// clang-format off: the first sets how Eigen aligns.
#include "level.hpp"
#include <pybind11/complex.h>
#include <pybind11/native_enum.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
// clang-format on

#include <optional>

#include "rhobar/mcmc/team.hpp"

namespace rhobar::bindings {

namespace py = pybind11;
using namespace py::literals;

using ModelClass = py::class_<CompiledModel>;

void bind_levels(py::module_& module);
void bind_state(py::module_& module);
void bind_measures(py::module_& module);
ModelClass bind_model(py::module_& module);
void bind_prediction(py::module_& module, ModelClass& model);
void bind_weighing(py::module_& module, ModelClass& model);
void bind_inversion(py::module_& module);
void bind_quoting(py::module_& module);
void bind_sampling(py::module_& module, ModelClass& model);
void bind_fitting(py::module_& module, ModelClass& model);

// pybind11's casters for Eigen are left out, since each takes seconds to compile.
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool condition, const char* cause) {
  if (!condition) throw py::value_error(cause);
}

template <class Dense>
Dense from_rows(const typename Dense::Scalar* entries, Index rows, Index columns) {
  Dense result(rows, columns);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) result(i, j) = *entries++;
  }
  return result;
}

template <class Dense>
Dense from_array(const Array<typename Dense::Scalar>& array) {
  constexpr bool kVector = Dense::IsVectorAtCompileTime;
  require(array.ndim() == (kVector ? 1 : 2), "an array has the wrong number of axes");
  return from_rows<Dense>(array.data(), array.shape(0), kVector ? 1 : array.shape(1));
}

template <class Dense>
void write_rows(const Dense& values, typename Dense::Scalar* entries) {
  for (Index i = 0; i < values.rows(); ++i) {
    for (Index j = 0; j < values.cols(); ++j) *entries++ = values(i, j);
  }
}

template <class T>
Array<T> empty_array(const std::vector<Index>& shape) {
  return Array<T>(shape);
}

template <class Dense>
Array<typename Dense::Scalar> to_array(const Dense& values) {
  std::vector<Index> shape{values.rows(), values.cols()};
  shape.resize(Dense::IsVectorAtCompileTime ? 1 : 2);
  auto array = empty_array<typename Dense::Scalar>(shape);
  write_rows(values, array.mutable_data());
  return array;
}

// A stack of square matrices, which can be read without the GIL.
struct States {
  const Complex* entries;
  Index count, dimension;

  explicit States(const Array<Complex>& array) : entries(array.data()) {
    require(array.ndim() == 3 && array.shape(1) == array.shape(2) && array.shape(1) >= 2,
            "expected a stack of square matrices");
    count = array.shape(0);
    dimension = array.shape(1);
  }

  ComplexMatrix operator[](Index i) const {
    return from_rows<ComplexMatrix>(entries + i * dimension * dimension, dimension, dimension);
  }
};

// Lets a run that has released the GIL hear Ctrl-C and report its progress.
class Listener {
 public:
  explicit Listener(py::object callback = py::none()) : callback_(std::move(callback)) {}

  Observer observer() {
    return [this](const Progress& progress) {
      const py::gil_scoped_acquire gil;
      try {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        if (!callback_.is_none())
          callback_(progress.warming_up, progress.done, progress.total, progress.is_comparison);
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

// Calls work(monitor) without the GIL, and raises a Ctrl-C that stopped it.
template <class Work>
auto listening(Work work) {
  Listener listener;
  auto result = without_gil([&] {
    Monitor monitor(listener.observer());
    return work(monitor);
  });
  listener.rethrow();
  return result;
}

}  // namespace rhobar::bindings
