// How the mean counts respond to ρ and the apparatus, for the estimates that need no prior.
#include "bindings.hpp"

namespace rhobar::bindings {
namespace {

// It holds buffers, so only one thread may use it.
class Response {
 public:
  explicit Response(const CompiledModel& model) : model_(model), predictor_(model.predictor()) {}

  // The shares, and the backgrounds or None, for a stack of states and a row of unknowns for each.
  py::tuple means(const Array<Complex>& stack, const Array<double>& unknowns) {
    const States states(stack);
    const Model& model = model_.model();
    const Index size = model_.layout().size(), entries = model.counts.size();
    require(states.dimension == model.dimension() && unknowns.size() == states.count * size,
            "the draws do not fit the model");
    auto shares = empty_array<double>({states.count, model.settings(), model.patterns()});
    auto backgrounds = empty_array<double>(
        {model_.has_signal() ? states.count : 0, model.settings(), model.patterns()});
    double *share = shares.mutable_data(), *background = backgrounds.mutable_data();
    for (Index i = 0; i < states.count; ++i) {
      const Prediction& found =
          predictor_->respond({states[i], from_rows<Vector>(unknowns.data() + i * size, size, 1)});
      std::copy_n(found.shares.data(), entries, share + i * entries);
      if (model_.has_signal())
        std::copy_n(found.backgrounds.data(), entries, background + i * entries);
    }
    return py::make_tuple(shares, model_.has_signal() ? py::object(backgrounds) : py::none());
  }

  // The slopes in ρ and in the unknowns.
  py::tuple pull_back(const Array<Complex>& state, const Array<double>& unknowns,
                      const Array<double>& by_share, const Array<double>& by_background) {
    const Slopes found =
        predictor_->pull_back(draw_of(state, unknowns), table_of(by_share),
                              model_.has_signal() ? table_of(by_background) : RowMatrix());
    return py::make_tuple(to_array(found.state), to_array(found.apparatus));
  }

  // With its slopes.
  py::tuple log_prior(const Array<double>& unknowns) {
    Vector gradient;
    const double value = predictor_->log_prior(unknowns_of(unknowns), gradient);
    return py::make_tuple(value, to_array(gradient));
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
      .def("log_prior", &Response::log_prior);
}

}  // namespace rhobar::bindings
