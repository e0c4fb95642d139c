// The model: building it, its unknowns and named outputs, and its density.
#include "bindings.hpp"

namespace rhobar::bindings {
namespace {

Party make_party(const Array<Complex>& effects, Index detectors) {
  require(effects.ndim() == 4, "effects need four axes");
  Party party{{}, effects.shape(1), detectors};
  const Index rows = effects.shape(2), columns = effects.shape(3);
  for (Index k = 0; k < effects.shape(0) * party.outcomes; ++k) {
    party.effects.push_back(
        from_rows<ComplexMatrix>(effects.data() + k * rows * columns, rows, columns));
  }
  return party;
}

DarkRun make_dark_run(const std::vector<Index>& patterns, const Array<double>& counts,
                      const Array<double>& exposure, double seconds) {
  return {patterns, from_array<Vector>(counts), from_array<Matrix>(exposure), seconds};
}

DelayedCounts make_delayed(const std::vector<Index>& patterns, const Array<double>& counts) {
  return {patterns, from_array<Matrix>(counts)};
}

Confusion make_confusion(const Array<double>& values, bool is_counted, Index stride) {
  return {from_array<Matrix>(values), is_counted, stride};
}

Imperfection make_turns(const std::string& name, const Array<double>& map,
                        const Array<double>& frame) {
  return {name, Flaw::kTurn, 1, 0, from_array<Matrix>(map), from_array<Matrix>(frame)};
}

std::unique_ptr<CompiledModel> make_model(
    const Level& level, std::vector<Party> parties, const Array<int>& choices, bool records_loss,
    const Array<double>& counts, const Array<double>& weights, const Array<double>& background,
    const DarkRun& dark, const DelayedCounts& delayed, std::vector<Confusion> confusions,
    std::vector<Imperfection> imperfections, Efficiencies efficiencies,
    const Array<double>& known_efficiencies, const Array<double>& calibration_mean,
    const Array<double>& calibration_deviation, bool constant_source, bool flat_pair_prior,
    bool excess_noise, const std::string& prior, bool preserves_trace, std::vector<Fault> faults,
    double scatter) {
  Model model{.parties = std::move(parties),
              .choices = from_array<Eigen::MatrixXi>(choices),
              .records_loss = records_loss,
              .counts = from_array<Matrix>(counts),
              .weights = from_array<Matrix>(weights),
              .background = from_array<Matrix>(background),
              .dark = dark,
              .delayed = delayed,
              .confusions = std::move(confusions),
              .imperfections = std::move(imperfections),
              .efficiencies = efficiencies,
              .known_efficiencies = from_array<Matrix>(known_efficiencies),
              .calibration_mean = from_array<Vector>(calibration_mean),
              .calibration_deviation = from_array<Vector>(calibration_deviation),
              .constant_source = constant_source,
              .flat_pair_prior = flat_pair_prior,
              .excess_noise = excess_noise,
              .prior = prior.c_str(),
              .preserves_trace = preserves_trace,
              .faults = std::move(faults),
              .scatter = scatter};
  model.validate();
  return level.compile_valid(std::move(model));
}

std::vector<Output> outputs(const CompiledModel& model, const Array<double>& unknowns) {
  const auto draws = from_array<RowMatrix>(unknowns);
  require(draws.cols() == model.layout().size(), "the draws do not fit the model");
  return model.outputs(draws);
}

// Shaped (draws, *axes).
Array<double> output_values(const Output& output) {
  std::vector<Index> shape{output.values.rows()};
  for (const Axis& axis : output.axes) shape.push_back(axis.size);
  if (product_of(shape) != output.values.size()) {
    throw std::logic_error("the values of the output " + output.name + " do not fit its axes");
  }
  auto values = empty_array<double>(shape);
  write_rows(output.values, values.mutable_data());
  return values;
}

std::vector<std::string> axis_names(const Output& output) {
  std::vector<std::string> names;
  for (const Axis& axis : output.axes) names.push_back(axis.name);
  return names;
}

// What a gradient sampler sees at one point. The layered prior has no use for the frame.
struct Evaluation {
  double log_density;
  Array<double> gradient;
  Array<Complex> state;
  Array<double> inverse;  // The coordinates again, from the state and the values.
};

Evaluation evaluate(const CompiledModel& model, const Array<double>& coordinates,
                    const Array<Complex>& basis, const Array<double>& knees) {
  const Frame frame{from_array<ComplexMatrix>(basis), from_array<Vector>(knees)};
  const Index d = model.model().dimension();
  require(frame.basis.rows() == d && frame.basis.cols() == d, "wrong size of basis");
  require(frame.knees.size() == 0 || frame.knees.size() == d - 1, "wrong number of knees");
  std::unique_ptr<SmoothView> posterior = model.cartesian_posterior(frame, Weighting::kByPrior);
  if (model.prior().is_layered) {
    posterior = model.layered_posterior({maximally_mixed(d), model.layout().start()});
  }
  const auto x = from_array<Vector>(coordinates);
  require(x.size() == posterior->size(), "wrong number of coordinates");
  Vector gradient(x.size());
  const double value = (*posterior)(x, gradient);
  const Draw draw = posterior->draw_at(x);
  return {value, to_array(gradient), to_array(draw.rho), to_array(posterior->coordinates_of(draw))};
}

}  // namespace

ModelClass bind_model(py::module_& module) {
  py::native_enum<Efficiencies>(module, "Efficiencies", "enum.Enum")
      .value("known", Efficiencies::kKnown)
      .value("shared", Efficiencies::kShared)
      .value("per-setting", Efficiencies::kPerSetting)
      .finalize();
  py::class_<Party>(module, "Party").def(py::init(&make_party), "effects"_a, "detectors"_a);
  py::class_<DarkRun>(module, "DarkRun")
      .def(py::init(&make_dark_run), "patterns"_a, "counts"_a, "exposure"_a, "seconds"_a);
  py::class_<DelayedCounts>(module, "DelayedCounts").def(py::init(&make_delayed));
  py::class_<Confusion>(module, "Confusion").def(py::init(&make_confusion));
  py::class_<Imperfection>(module, "StatedTurns").def(py::init(&make_turns));
  py::class_<Fault>(module, "Fault")
      .def(py::init<std::string, double, std::vector<Index>, double, bool>())
      .def_readonly("name", &Fault::name)
      .def_readonly("size", &Fault::size)
      .def_readonly("places", &Fault::places)
      .def_readonly("room", &Fault::room)
      .def_readonly("is_weighed", &Fault::is_weighed);
  py::class_<Block>(module, "Block")
      .def_readonly("name", &Block::name)
      .def_readonly("shape", &Block::shape);
  py::class_<Output>(module, "Output")
      .def_readonly("name", &Output::name)
      .def_readonly("title", &Output::title)
      .def_readonly("unit", &Output::unit)
      .def_readonly("note", &Output::note)
      .def("axes", &axis_names)
      .def("values", &output_values);
  py::class_<Evaluation>(module, "Evaluation")
      .def_readonly("log_density", &Evaluation::log_density)
      .def_readonly("gradient", &Evaluation::gradient)
      .def_readonly("state", &Evaluation::state)
      .def_readonly("inverse", &Evaluation::inverse);

  using Self = const CompiledModel&;
  return ModelClass(module, "Model")
      .def(py::init(&make_model), "level"_a, py::kw_only(), "parties"_a, "choices"_a,
           "records_loss"_a, "counts"_a, "weights"_a, "background"_a, "dark"_a, "delayed"_a,
           "confusions"_a, "imperfections"_a, "efficiencies"_a, "known_efficiencies"_a,
           "calibration_mean"_a, "calibration_deviation"_a, "constant_source"_a,
           "flat_pair_prior"_a, "excess_noise"_a, "prior"_a, "preserves_trace"_a, "faults"_a,
           "scatter"_a)
      .def("prior", [](Self model) { return model.prior(); })
      .def("parameters", &CompiledModel::parameters)
      .def("blocks", [](Self model) { return model.layout().blocks(); })
      .def("start", [](Self model) { return to_array(model.layout().start()); })
      .def("has_relative_efficiencies",
           [](Self model) { return model.model().has_relative_efficiencies(); })
      .def("outputs", &outputs)
      .def("evaluate", &evaluate);
}

}  // namespace rhobar::bindings
