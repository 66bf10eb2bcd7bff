// A ranking in long data. Under independent Gumbel errors it is a series of choices: the first
// among all the alternatives, the second among the rest, and so on (Beggs, Cardell and Hausman
// 1981).
#include <cmath>

#include "models/families.hpp"
#include "models/heterogeneity/hierarchy.hpp"
#include "models/long_data/situations.hpp"
#include "models/system/spec.hpp"
#include "models/wrapped_model.hpp"

namespace covlab {
namespace {

using json::Node;

// The columns that number a ranking's choices, and the rankings.
const std::string rank_column = "[rank]";
const std::string ranking_column = "[ranking]";

/// The rows of each situation.
std::vector<std::vector<std::size_t>> rows_by_situation(const Table& data, const Names& ids) {
  std::vector<std::vector<std::size_t>> all;
  for (std::size_t row = 0; const int s : situations_of(data, ids)) {
    if (s == std::ssize(all)) all.emplace_back();
    all[s].push_back(row++);
  }
  return all;
}

/// The inner model is that of the first choice.
class RankedModel : public WrappedModel {
 public:
  RankedModel(std::shared_ptr<const Model> first, std::shared_ptr<const Model> series,
              std::string outcome, std::size_t depth, std::optional<Formula> where)
      : WrappedModel(std::move(first)),
        series_(std::move(series)),
        outcome_(std::move(outcome)),
        depth_(depth),
        where_(std::move(where)),
        situation_(inner_->structure().situation) {}

  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override {
    const Sample rows(data, {.where = where_}, names_of(data.columns()));
    Problem problem = series_->bind(as_choices(rows.table()), options);
    problem.sample.follow(rows);
    return problem;
  }

  [[nodiscard]] Hierarchy hierarchy(const Table& data) const override {
    const Sample rows(data, {.where = where_}, names_of(data.columns()));
    Hierarchy result = series_->hierarchy(as_choices(rows.table()));
    result.pooled.sample.follow(rows);
    return result;
  }

  [[nodiscard]] Table predict(const Table& data, const PredictOptions& options) const override {
    return inner_->predict(without_columns(data, {outcome_}), options);
  }

  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override {
    Simulator result = inner_->simulator(covariates, truth, errors);
    result.draw = std::bind_front(&RankedModel::draw, *this, result.draw);
    return result;
  }

  [[nodiscard]] Structure structure() const override {
    Structure result = inner_->structure();
    result.types[outcome_] = "ranked";
    return result;
  }

  [[nodiscard]] Names describe() const override {
    return joined(inner_->describe(), {"The column " + outcome_ + " ranks the alternatives."});
  }

  [[nodiscard]] std::shared_ptr<const Model> completed(const Levels& found) const override {
    return inner_->completed(found);
  }

 private:
  /// A row without a rank comes after all that have one. Ranks may have gaps.
  [[nodiscard]] Table as_choices(const Table& data) const {
    const std::vector<double>& ranks = data.numbers(outcome_);
    const auto rank_of = [&](std::size_t row) { return std::fmin(ranks[row], infinity); };
    std::vector<std::size_t> rows;
    Column marks{outcome_};
    Column steps{rank_column};
    Column rankings{ranking_column};
    for (double number = 1; std::vector<std::size_t> own : rows_by_situation(data, situation_)) {
      std::ranges::stable_sort(own, {}, rank_of);
      for (std::size_t k = 0; k == 0 || (k + 1 < own.size() && k < depth_); ++k) {
        const bool is_ranked = rank_of(own[k]) < infinity;
        if (k > 0 && !is_ranked) break;
        if (is_ranked &&
            (ranks[own[k]] < 1 || (k + 1 < own.size() && ranks[own[k]] == ranks[own[k + 1]])))
          reject(
              "{}, column '{}': the rank {} is {}. Rank from 1, without ties, and leave the cells "
              "of the other alternatives empty.",
              data.place(own[k]), outcome_, ranks[own[k]],
              ranks[own[k]] < 1 ? "below 1" : "also at " + data.place(own[k + 1]));
        rows.insert(rows.end(), own.begin() + static_cast<Index>(k), own.end());
        marks.values.push_back(is_ranked ? 1 : missing);
        marks.values.resize(rows.size(), is_ranked ? 0 : missing);
        steps.values.resize(rows.size(), static_cast<double>(k + 1));
      }
      rankings.values.resize(rows.size(), number++);
    }
    Table choices = data.select(rows);
    for (const Column& column : {marks, steps, rankings}) choices.set(column);
    return choices;
  }

  /// Each choice is drawn with the same random numbers, and so from the same utilities.
  [[nodiscard]] Table draw(const std::function<Table(const Table&, Random&)>& choose,
                           const Table& covariates, Random& random) const {
    Table data = choose(covariates, random);
    const Column& alternatives = data.column(inner_->structure().alternative);
    if (first_rows_of(numbered(alternatives)).size() > systems::most_wide_alternatives)
      reject("a study can rank at most {} alternatives. Use fewer.",
             systems::most_wide_alternatives);
    const Table offered = without_columns(data, {outcome_});
    const auto situations = rows_by_situation(data, situation_);
    const Random stream(fmt::format("ranks/{}", random()));
    Column ranks{outcome_, std::vector(data.rows(), missing)};
    for (std::size_t k = 0, found = 1; k < depth_ && found > 0; ++k) {
      std::vector<std::size_t> rows;
      for (const std::vector<std::size_t>& own : situations) {
        const std::size_t before = rows.size();
        std::ranges::copy_if(own, std::back_inserter(rows),
                             [&](std::size_t row) { return std::isnan(ranks.values[row]); });
        if (rows.size() == before) rows.push_back(own[0]);  // it keeps its random numbers
      }
      Random same = stream;
      const Table chosen = choose(offered.select(rows), same);
      found = 0;
      for (std::size_t n = 0; const double mark : chosen.numbers(outcome_)) {
        double& rank = ranks.values[rows[n++]];
        if (mark != 1 || !std::isnan(rank)) continue;
        rank = static_cast<double>(k + 1);
        ++found;
      }
    }
    data.set(std::move(ranks));
    return data;
  }

  std::shared_ptr<const Model> series_;
  std::string outcome_;
  std::size_t depth_;
  std::optional<Formula> where_;
  Names situation_;
};

}  // namespace

bool is_ranked(const Node& model) {
  const Node* outcomes = model.find("outcomes");
  return outcomes != nullptr && std::ranges::any_of(outcomes->items, [](const Node& outcome) {
           return outcome.find("type") != nullptr && outcome.find("type")->text == "ranked";
         });
}

std::shared_ptr<const Model> read_ranked(const Node& model, Settings& settings) {
  const json::Section section(model, json::keys_of(model), settings, "model.");
  Node outcomes = section.at("outcomes");
  if (outcomes.as_list().size() > 1 || !section.name("family").ends_with("logit"))
    reject("{}: a ranked outcome is the only one of a logit or a mixed logit. Make it that.",
           outcomes.place);
  section.forbid({"nests", "heteroscedastic", "latent", "within"},
                 "does not apply to a ranked outcome");
  if (section.has("effects"))
    reject("{}: a ranked outcome has no effects. Use `covlab scenario`.",
           section.at("effects").place);
  if (section.has("derived") && section.at("derived").dump().find("mean(") != std::string::npos)
    reject("{}: a ranked outcome has no averages over its rows. Use the estimates alone.",
           section.at("derived").place);
  Node& outcome = outcomes.items[0];
  const json::Section own(outcome, json::keys_of(outcome), settings, "model.ranked.",
                          section.constants());
  const auto depth =
      own.integer("depth", {1, systems::most_alternatives}, systems::most_alternatives);
  const std::string name = own.name("name");
  outcome.erase("depth");
  outcome.set("type", json::text_node("nominal", outcome.place));
  Node choice = model;
  choice.set("outcomes", outcomes);
  const auto [options, keys] = json::own_keys(section, "data");
  if (!options.has("situation") || !options.has("alternative"))
    reject(R"({}: ranks are read from long data. Name "situation" and "alternative" in "data".)",
           outcome.place);
  const auto first = read_model(choice, settings);

  Node data = section.at("data");
  Node ids = json::empty_list(data.place);
  for (const std::string& id : joined(first->structure().situation, {rank_column}))
    ids.items.push_back(json::text_node(id, data.place));
  data.set("situation", ids);
  if (!options.has("person")) data.set("person", json::text_node(ranking_column, data.place));
  for (const char* key : {"period", "where"}) data.erase(key);
  choice.set("data", data);
  Settings ignored;
  return std::make_shared<RankedModel>(first, read_model(choice, ignored), name, depth,
                                       options.optional_formula("where"));
}

}  // namespace covlab
