#include "estimation/resampling/options.hpp"

namespace covlab {

std::string Resampling::title() const {
  return std::array{"bootstrap", "parametric bootstrap", "wild bootstrap", "jackknife",
                    "refits on other draws"}
      .at(static_cast<int>(type));
}

Resampling read_resampling(const json::Section& owner, bool is_of_test) {
  using Type = Resampling::Type;
  const json::Section section = owner.section(
      "resample", {"type", "count", "weights", "interval", "bias_correction", "over"});
  Resampling options{static_cast<Type>(
      section.choice("type", {"pairs", "parametric", "wild", "jackknife", "draws"}))};
  if (is_of_test) {
    if (options.type != Type::parametric && options.type != Type::wild)
      section.at("type").mismatch(R"("parametric" or "wild", which can draw under the null)");
    section.forbid({"interval", "bias_correction"}, "applies only in a method");
  }
  const bool is_jackknife = options.type == Type::jackknife;
  if (is_jackknife)
    section.forbid({"count"}, "does not apply to the jackknife, which leaves out each unit once");
  if (!is_jackknife) section.forbid({"over"}, R"(applies only with "type": "jackknife")");
  options.splits_panel = section.choice("over", {"units", "periods"}, 0) == 1;
  if (options.splits_panel)
    section.forbid(
        {"interval", "bias_correction"},
        "does not apply over periods, where the jackknife corrects the bias and keeps the errors");
  options.count = static_cast<int>(section.integer("count", {2, 1e6}, options.count));
  if (options.type != Type::wild)
    section.forbid({"weights"}, R"(applies only with "type": "wild")");
  options.weights = static_cast<Resampling::Weights>(
      section.choice("weights", {"rademacher", "mammen", "webb"}, 0));
  options.interval = static_cast<Resampling::Interval>(
      section.choice("interval", {"percentile", "t", "normal"}, is_jackknife ? 1 : 0));
  if (is_jackknife && options.interval == Resampling::Interval::percentile)
    section.at("interval").mismatch(R"("t" or "normal", since the jackknife has no percentiles)");
  if (options.type == Type::draws)
    section.forbid({"bias_correction"}, "does not apply to other draws");
  options.corrects_bias = section.flag("bias_correction");
  return options;
}

}  // namespace covlab
