#include "models/custom/moment_keys.hpp"

namespace covlab::custom {
namespace {

const Names list_keys{"residual", "instruments", "differenced"};

Moment read_moment(const json::Section& owner, const std::string& key, const json::Node& node,
                   Spec& spec) {
  const std::string text = recorded_text(owner, key, node);
  const Formula formula = spec.scope.read(text, node.place, "");
  spec.require_no_draw(formula);
  return {text, formula};
}

/// Its formula is one that costs nothing to repeat.
Moment read_instrument(const json::Section& owner, const std::string& key, const json::Node& node,
                       Spec& spec) {
  Moment instrument = read_moment(owner, key, node, spec);
  instrument.formula.expression = spec.scope.shared(instrument.formula.expression);
  if (!spec.is_of_data(instrument.formula))
    node.mismatch("a formula of the data alone; write a moment with that factor by itself");
  return instrument;
}

std::vector<json::Node> one_or_more(const json::Node& stated) {
  std::vector items = stated.type == json::Node::Type::list ? stated.items : std::vector{stated};
  if (items.empty()) stated.mismatch("a list of one formula or more");
  return items;
}

bool is_of_panel(const json::Node& item) {
  if (item.type != json::Node::Type::object) return false;
  const json::Node* instruments = item.find("instruments");
  const auto is_object = [](const json::Node& node) {
    return node.type == json::Node::Type::object;
  };
  return item.find("differenced") != nullptr ||
         (instruments != nullptr &&
          (is_object(*instruments) || std::ranges::any_of(instruments->items, is_object)));
}

void read_list(const json::Section& model, const json::Node& item, Spec& spec) {
  Settings ignored;
  const json::Section list(item, list_keys, ignored);
  const auto key = [&](const char* part) {
    return fmt::format("moments[{}].{}", spec.moments.size(), part);
  };
  const Moment residual = read_moment(model, key("residual"), list.at("residual"), spec);
  std::vector<int>& positions = spec.instrument_lists.emplace_back();
  for (const json::Node& node : one_or_more(list.at("instruments"))) {
    const Moment instrument = read_instrument(model, key("instrument"), node, spec);
    positions.push_back(static_cast<int>(spec.moments.size()));
    spec.moments.push_back(
        {fmt::format("{} times {}", residual.name, instrument.name),
         {residual.formula.expression * instrument.formula.expression, node.place}});
  }
}

void read_panel_list(const json::Section& model, const json::Node& item, Spec& spec) {
  if (spec.data.person.empty() || spec.data.period.empty())
    reject(
        R"({}: the moments of a dynamic panel need each row's person and period. Name those columns in "data".)",
        item.place);
  Settings settings;
  const json::Section list(item, list_keys, settings, "", model.constants());
  PanelMoments result{
      read_moment(list, "residual", list.at("residual"), spec), {}, list.flag("differenced")};
  result.residual = result.error.formula;
  if (Expression& residual = result.residual.expression; result.is_differenced) {
    try {
      residual = residual - spec.scope.panel_term({PanelTerm::Function::lag, residual});
    } catch (const Misuse& misuse) {
      reject("{}: {}.", result.residual.place, misuse.what());
    }
  }
  for (const json::Node& node : one_or_more(list.at("instruments"))) {
    const std::string key = fmt::format("instruments[{}]", result.instruments.size());
    if (node.type != json::Node::Type::object) {
      result.instruments.push_back({read_instrument(list, key, node, spec)});
      continue;
    }
    constexpr double far = PanelTerm::longest_lag;
    const json::Section lags(node, {"lags", "from", "to", "collapse"}, settings, key + ".",
                             model.constants());
    const auto from = static_cast<double>(lags.integer("from", {-far, far}));
    result.instruments.push_back({read_instrument(lags, "lags", lags.at("lags"), spec), true, from,
                                  static_cast<double>(lags.integer("to", {from, far}, far)),
                                  lags.flag("collapse")});
  }
  for (const auto& [key, value] : settings)
    model.record(fmt::format("panel_moments[{}].{}", spec.panel_moments.size(), key), value);
  spec.panel_moments.push_back(std::move(result));
}

}  // namespace

void read_moments(const json::Section& model, Spec& spec) {
  const std::vector<json::Node> items = one_or_more(model.at("moments"));
  // The lists of a dynamic panel share their first weighting, so they are all of that kind.
  const bool is_dynamic = std::ranges::any_of(items, is_of_panel);
  for (const json::Node& item : items) {
    if (item.type == json::Node::Type::object) {
      (is_dynamic ? read_panel_list : read_list)(model, item, spec);
    } else {
      spec.moments.push_back(
          read_moment(model, fmt::format("moments[{}]", spec.moments.size()), item, spec));
    }
  }
}

}  // namespace covlab::custom
