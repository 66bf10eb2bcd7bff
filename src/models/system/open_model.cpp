// A config may leave to the data which alternatives there are, which of a choice's terms are
// factors, and whether a term such as a-b is a formula or the name of a column. Such a model is
// read anew for each data set, with what is found there stated under its key `levels`.
#include <cmath>
#include <mutex>
#include <set>

#include "formula/panel_term.hpp"
#include "models/common/layout.hpp"
#include "models/families.hpp"
#include "models/heterogeneity/hierarchy.hpp"
#include "models/long_data/model.hpp"
#include "models/long_data/situations.hpp"
#include "models/regressions.hpp"
#include "models/system/spec.hpp"

namespace covlab {
namespace {

using json::Node;
using systems::first_level;
using systems::open_level;

/// The texts and numbers under a key, or the keys there. A malformed model has yet to be refused.
Names words_in(const Node& object, std::string_view key) {
  const Node* node = object.find(key);
  Names words;
  if (node == nullptr) return words;
  for (const Node& item : node->items.empty() ? std::vector{*node} : node->items) {
    if (node->type == Node::Type::object) {
      words.push_back(item.key);
    } else if (item.type == Node::Type::text || item.type == Node::Type::number) {
      words.push_back(item.as_name());
    }
  }
  return words;
}

std::vector<Node> items_in(const Node& object, std::string_view key) {
  return object.find(key) != nullptr ? object.find(key)->items : std::vector<Node>();
}

/// What one outcome leaves open.
struct OpenOutcome {
  explicit OpenOutcome(const Node& outcome)
      : name(join(words_in(outcome, "name"))),
        is_choice(words_in(outcome, "type") == Names{"nominal"}),
        is_unlisted(is_choice && outcome.find("alternatives") == nullptr) {
    for (const std::string& text : joined(words_in(outcome, "on"), words_in(outcome, "each"))) {
      const Term& term = terms.emplace_back(Term::read(text, outcome.place, {}));
      const bool is_compound = term.parts.size() > 1 || term.parts[0].column().empty();
      if (is_compound) compounds.push_back(text);
      if (is_choice) parts = joined(parts, term.parts);
      if (is_choice && is_compound) parts.push_back(Term::of_column(text).parts[0]);
    }
    Expression whole(1);
    for (const Term::Part& part : Term::read(name, "", {}).parts) whole = whole * part.formula;
    if (!is_choice && whole.kind() != Expression::Kind::name) formula = whole;
  }

  std::string name;
  bool is_choice, is_unlisted;
  std::vector<Term> terms;
  Names compounds;                    ///< terms that are formulas, unless a column has that name
  std::vector<Term::Part> parts;      ///< of a choice's terms
  std::optional<Expression> formula;  ///< that its name spells
};

/// Levels that will do until there are data: those that the model itself mentions.
Levels provisional_levels(const Node& model, const std::vector<OpenOutcome>& outcomes) {
  Levels levels;
  for (const OpenOutcome& outcome : outcomes) {
    const auto mention = [&](const std::string& column, const std::string& level) {
      add_once(levels.try_emplace(column, Names{first_level}).first->second, level);
    };
    for (const std::string& name : words_in(model, "random")) {
      for (const Term::Part& part : outcome.parts) {
        const std::size_t at = name.find(part.name + "=");
        if (at == std::string::npos) continue;
        const std::string rest = name.substr(at + part.name.size() + 1);
        mention(part.name, rest.substr(0, rest.find_first_of("*:")));
      }
    }
    if (!outcome.is_unlisted) continue;
    for (const Node& nest : items_in(model, "nests")) {
      for (const std::string& name : words_in(nest, "alternatives")) mention(outcome.name, name);
    }
    mention(outcome.name, open_level);
  }
  return levels;
}

/// The user's own take precedence.
Node with_levels(Node model, const Levels& levels) {
  Node all =
      model.find("levels") != nullptr ? *model.find("levels") : json::empty_object(model.place);
  for (const auto& [column, names] : levels) {
    if (all.find(column) != nullptr) continue;
    Node& list = all.set(column, json::empty_list(model.place));
    for (const std::string& name : names) list.items.push_back(json::text_node(name, model.place));
  }
  if (!levels.empty()) model.set("levels", std::move(all));
  return model;
}

/// A factor's column. That of a lag is the one that is lagged.
const Column* column_of(const Term::Part& part, const Table& table) {
  const std::optional<PanelTerm> term = PanelTerm::named(part.column());
  if (!term || table.find(part.column()) != nullptr) return table.find(part.column());
  const bool is_copy = term->function != PanelTerm::Function::person_mean &&
                       term->of.kind() == Expression::Kind::name;
  return is_copy ? table.find(term->of.word()) : nullptr;
}

void record(const Levels& found, Problem& problem) {
  problem.levels.insert(found.begin(), found.end());
  problem.rebind = [found, rebind = problem.rebind](const Table& rows) {
    Problem other = rebind(rows);
    record(found, other);
    return other;
  };
}

class OpenModel : public WrappedModel {
 public:
  OpenModel(std::shared_ptr<const Model> provisional, ReadModel* read, Node model,
            std::vector<OpenOutcome> outcomes)
      : WrappedModel(std::move(provisional)),
        read_(read),
        model_(std::move(model)),
        outcomes_(std::move(outcomes)),
        structure_(inner_->structure()) {
    Settings ignored;
    const json::Section whole(model_, json::keys_of(model_), ignored);
    where_ = json::own_keys(whole, "data").first.optional_formula("where");
    for (const OpenOutcome& outcome : outcomes_) {
      structure_.columns = joined(structure_.columns, outcome.compounds);
      if (outcome.formula)
        structure_.columns = joined(structure_.columns, outcome.formula->names());
      if (!finds_alternatives(outcome)) continue;
      structure_.alternatives.clear();
      structure_.levels.erase(outcome.name);
      structure_.predicts_by_row = !structure_.situation.empty();
    }
  }

  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override {
    if (const auto more = with_computed_outcomes(data)) return bind(*more, options);
    const Levels found = find(data, options.levels);
    Problem problem = completed(found)->bind(data, options);
    record(found, problem);
    return problem;
  }

  [[nodiscard]] Hierarchy hierarchy(const Table& data) const override {
    const Levels found = find(data, {});
    Hierarchy result = completed(found)->hierarchy(data);
    record(found, result.pooled);
    return result;
  }

  [[nodiscard]] Regressions regressions(const Table& data) const override {
    if (const auto more = with_computed_outcomes(data)) return regressions(*more);
    const Levels found = find(data, {});
    Regressions result = completed(found)->regressions(data);
    result.whole.levels.insert(found.begin(), found.end());
    return result;
  }

  [[nodiscard]] Table predict(const Table& data, const PredictOptions& options) const override {
    if (const auto more = with_computed_outcomes(data)) return predict(*more, options);
    const Levels found = find(data, options.levels);
    PredictOptions own = options;
    for (const auto& [key, levels] : found) own.levels[key] = levels;
    return completed(found)->predict(data, own);
  }

  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override {
    return completed(find(covariates, truth.levels, truth.place))
        ->simulator(covariates, truth, errors);
  }

  [[nodiscard]] Structure structure() const override { return structure_; }

  /// The last is kept, since a study's data sets mostly have the same levels.
  [[nodiscard]] std::shared_ptr<const Model> completed(const Levels& found) const override {
    Levels levels;
    for (const OpenOutcome& outcome : outcomes_) {
      if (outcome.is_unlisted) levels[outcome.name] = at_or(found, outcome.name);
      for (const std::string& name : joined(outcome.compounds, names_of(outcome.parts))) {
        if (const auto own = found.find(factor_key(outcome.name, name)); own != found.end())
          levels[name] = own->second;
      }
      for (const std::string& name : at_or(found, columns_key)) levels.try_emplace(name);
    }
    const std::scoped_lock lock(mutex_);
    if (!last_ || levels != last_levels_) {
      Settings ignored;
      last_ = read_(with_levels(model_, levels), ignored);
      last_levels_ = levels;
    }
    return last_;
  }

 private:
  /// In Levels, the terms that are names of columns, though they look like formulas.
  static inline const std::string columns_key = ":columns";

  /// Nothing unless the data lack an outcome such as log(y), and have its columns.
  [[nodiscard]] std::optional<Table> with_computed_outcomes(const Table& data) const {
    std::optional<Table> more;
    const auto is_there = [&](const std::string& name) { return data.find(name) != nullptr; };
    for (const OpenOutcome& outcome : outcomes_) {
      const Names inputs = outcome.formula ? outcome.formula->names() : Names();
      if (inputs.empty() || is_there(outcome.name) || !std::ranges::all_of(inputs, is_there))
        continue;
      const Column column{outcome.name, outcome.formula->evaluate(data)};
      for (std::size_t row = 0; row < data.rows(); ++row) {
        const auto has_value = [&](const std::string& name) {
          return !std::isnan(data.column(name).values[row]);
        };
        if (!std::isfinite(column.values[row]) && std::ranges::all_of(inputs, has_value))
          reject("{}: the outcome {} has no finite value. Correct the row, or remove it.",
                 data.place(row), outcome.name);
      }
      if (!more) more = data;
      more->set(column);
    }
    return more;
  }

  [[nodiscard]] Names stated(const std::string& column) const {
    return model_.find("levels") != nullptr ? words_in(*model_.find("levels"), column) : Names();
  }

  [[nodiscard]] bool finds_alternatives(const OpenOutcome& outcome) const {
    return outcome.is_unlisted && stated(outcome.name).empty() &&
           stated(structure_.alternative).empty();
  }

  /// By the keys that a fit has them under. `study` is the place of one that gives its covariates.
  [[nodiscard]] Levels find(const Table& data, const Levels& known,
                            const std::string& study = "") const {
    Mask rows(data.rows(), 1);
    const auto is_there = [&](const std::string& name) { return data.find(name) != nullptr; };
    if (where_ && std::ranges::all_of(where_->expression.names(), is_there)) {
      for (std::size_t row = 0; const double value : where_->expression.evaluate(data))
        rows[row++] = std::abs(value) > 0 ? 1 : 0;
    }
    Levels found;
    for (const OpenOutcome& outcome : outcomes_) {
      for (const std::string& text : outcome.compounds) {
        if (is_there(text) || structure_.types.contains(text)) add_once(found[columns_key], text);
      }
      if (outcome.is_choice && study.empty()) require_readable(outcome.terms, data);
      if (finds_alternatives(outcome))
        found[outcome.name] =
            alternatives_in(data, rows, outcome.name, at_or(known, outcome.name), study);
      for (const Term::Part& part : outcome.parts) {
        const std::string key = factor_key(outcome.name, part.name);
        const Names levels = levels_of(part, outcome.name, data, rows, at_or(known, key), study);
        if (!levels.empty()) found[key] = levels;
      }
    }
    return found;
  }

  [[nodiscard]] Names levels_of(const Term::Part& part, const std::string& choice,
                                const Table& data, const Mask& rows, Names known,
                                const std::string& study) const {
    const Column* column = column_of(part, data);
    if (!study.empty() && !structure_.situation.empty() && !structure_.alternatives.empty()) {
      if (const Column* own = data.find(part.column() + "_" + structure_.alternatives[0]))
        column = own;
    }
    if (column == nullptr || column == data.find(choice) || part.column() == structure_.alternative)
      return {};
    if (!stated(part.name).empty()) known = stated(part.name);
    if (known.empty()) return levels_in(data, *column, part.is_coded, rows, true);
    (void)level_codes(data, *column, known, rows);
    return known;
  }

  /// Those of a fit come first, so that other data may lack some and add others.
  [[nodiscard]] Names alternatives_in(const Table& data, const Mask& rows,
                                      const std::string& choice, Names known,
                                      const std::string& study) const {
    const Names& situation = structure_.situation;
    if (!study.empty() && !is_long(data, situation, structure_.alternative)) {
      if (known.empty())
        reject(
            R"({}: no data give the alternatives of '{}'. List or count them in "alternatives".)",
            study, choice);
      return known;
    }
    if (situation.empty() && !known.empty()) return known;
    Names own;
    if (!situation.empty() && structure_.alternative.empty()) {
      const std::vector<int> owners = situations_of(data, situation);
      std::vector<std::size_t> sizes(owners.size());
      for (std::size_t row = 0; row < rows.size(); ++row) {
        if (rows[row] != 0 && ++sizes[owners[row]] > own.size())
          own.push_back(std::to_string(own.size() + 1));
      }
    } else {
      const Column& column = data.column(situation.empty() ? choice : structure_.alternative);
      own = factor_levels(data, column, rows, systems::most_alternatives);
      if (own.empty()) own = distinct_levels(column, rows, systems::most_alternatives);
    }
    if (known.empty()) return own;
    const std::set<std::string> fitted(known.begin(), known.end());
    std::erase_if(own, [&](const std::string& name) {
      return fitted.contains(name) || find_level(known, name) >= 0;
    });
    return joined(std::move(known), own);
  }

  ReadModel* read_;
  Node model_;
  std::vector<OpenOutcome> outcomes_;
  Structure structure_;
  std::optional<Formula> where_;
  mutable std::mutex mutex_;
  mutable Levels last_levels_;
  mutable std::shared_ptr<const Model> last_;
};

}  // namespace

std::shared_ptr<const Model> read_open_model(ReadModel* read, const Node& model,
                                             Settings& settings) {
  std::vector<OpenOutcome> outcomes;
  Levels as_columns;
  for (const Node& item : items_in(model, "outcomes")) {
    OpenOutcome outcome(item);
    for (const std::string& text : outcome.compounds) as_columns[text];
    if (outcome.is_unlisted || outcome.formula || !outcome.parts.empty() ||
        !outcome.compounds.empty())
      outcomes.push_back(std::move(outcome));
  }
  if (outcomes.empty()) return read(model, settings);
  const Node provisional = with_levels(model, provisional_levels(model, outcomes));
  std::shared_ptr<const Model> inner;
  try {
    inner = read(provisional, settings);
  } catch (const InputError&) {
    // A column named y-1 may explain y, though the formula could not.
    if (as_columns.empty()) throw;
    inner = read(with_levels(provisional, as_columns), settings);
  }
  return std::make_shared<OpenModel>(inner, read, model, std::move(outcomes));
}

}  // namespace covlab
