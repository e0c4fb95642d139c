// How the mean counts respond to ρ and the apparatus, for the estimates that need no prior.
#include "bindings.hpp"

namespace rhobar::bindings {
namespace {

// It holds buffers, so only one thread may use it.
class Response {
 public:
  explicit Response(const CompiledModel& model) : model_(model), predictor_(model.predictor()) {}

  // The shares, and the backgrounds or None.
  py::tuple means(const Array<Complex>& state, const Array<double>& unknowns) {
    const Prediction& found = predictor_->respond(draw_of(state, unknowns));
    if (!model_.has_signal()) return py::make_tuple(to_array(found.shares), py::none());
    return py::make_tuple(to_array(found.shares), to_array(found.backgrounds));
  }

  // The slopes in ρ and in the unknowns.
  py::tuple pull_back(const Array<Complex>& state, const Array<double>& unknowns,
                      const Array<double>& by_share, const Array<double>& by_background) {
    const Slopes found =
        predictor_->pull_back(draw_of(state, unknowns), table_of(by_share),
                              model_.has_signal() ? table_of(by_background) : RowMatrix());
    return py::make_tuple(to_array(found.state), to_array(found.apparatus));
  }

  Array<double> prior_slopes(const Array<double>& unknowns) {
    return to_array(predictor_->prior_slopes(unknowns_of(unknowns)));
  }

 private:
  Vector unknowns_of(const Array<double>& unknowns) const {
    require(unknowns.size() == model_.layout().size(), "the unknowns do not fit the model");
    return from_array<Vector>(unknowns);
  }

  Draw draw_of(const Array<Complex>& state, const Array<double>& unknowns) const {
    Draw draw{from_array<ComplexMatrix>(state), unknowns_of(unknowns)};
    const Index d = model_.model().dimension();
    require(draw.rho.rows() == d && draw.rho.cols() == d, "the state does not fit the model");
    return draw;
  }

  RowMatrix table_of(const Array<double>& values) const {
    auto table = from_array<RowMatrix>(values);
    require(table.rows() == model_.model().settings() && table.cols() == model_.model().patterns(),
            "the table does not fit the model");
    return table;
  }

  const CompiledModel& model_;
  std::unique_ptr<Predictor> predictor_;
};

}  // namespace

void bind_response(py::module_& module) {
  py::class_<Response>(module, "Response")
      .def(py::init<const CompiledModel&>(), py::keep_alive<1, 2>())
      .def("means", &Response::means)
      .def("pull_back", &Response::pull_back)
      .def("prior_slopes", &Response::prior_slopes);
}

}  // namespace rhobar::bindings
