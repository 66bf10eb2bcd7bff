#include "estimation/bayes/sparse_covariance/path.hpp"

#include <fmt/ranges.h>

namespace covlab::bayes {
namespace {

/// "{1,2}{3} | {1}".
std::string numbered(const Pattern& pattern, const std::vector<int>& random) {
  Names components;
  for (Blocks blocks : pattern) {
    for (std::vector<int>& block : blocks) {
      for (int& k : block) k = index_of(random, k) + 1;
      std::ranges::sort(block);
    }
    std::ranges::sort(blocks);
    std::string& text = components.emplace_back(blocks.empty() ? "{}" : "");
    for (const std::vector<int>& block : blocks)
      text += fmt::format("{{{}}}", fmt::join(block, ","));
  }
  return join(components, " | ");
}

}  // namespace

std::pair<double, double> Stage::difference(const Candidate& candidate) const {
  if (candidate.validation.size() == 0) return {missing, missing};
  const Eigen::ArrayXd differences = candidate.validation - candidates[best].validation;
  const auto people = static_cast<double>(differences.size());
  return {differences.sum(),
          std::sqrt((differences - differences.mean()).square().sum() * people / (people - 1))};
}

Table path_table(const std::vector<Stage>& stages, const std::vector<int>& random) {
  std::vector<Column> columns{
      {"k"},          {"p"},   {"blocks"}, {"training"},      {"validation"},
      {"difference"}, {"se"},  {"gap"},    {"stage"},         {"chosen"},
      {"wald"},       {"bic"}, {"r_hat"},  {"effective_size"}};
  for (const Stage& stage : stages) {
    for (const Candidate& candidate : stage.candidates) {
      double elements = 0;
      double blocks = 0;
      for (const Blocks& component : candidate.pattern) {
        blocks += static_cast<double>(component.size());
        for (const std::vector<int>& block : component) elements += std::pow(block.size(), 2);
      }
      const std::string text = numbered(candidate.pattern, random);
      add_once(columns[2].labels, text);
      const auto [difference, se] = stage.difference(candidate);
      const std::array row{elements,
                           blocks,
                           static_cast<double>(index_of(columns[2].labels, text)),
                           candidate.training,
                           candidate.validation.size() > 0 ? candidate.validation.sum() : missing,
                           difference,
                           se,
                           candidate.gap,
                           static_cast<double>(&stage - stages.data() + 1),
                           &candidate == &stage.candidates[stage.chosen] ? 1.0 : 0.0,
                           candidate.wald,
                           candidate.bic,
                           candidate.mixed ? candidate.mixed->r_hat : missing,
                           candidate.mixed ? candidate.mixed->effective_size : missing};
      for (std::size_t k = 0; k < row.size(); ++k) columns[k].values.push_back(row[k]);
    }
  }
  Table table(columns[0].values.size());
  for (Column& column : columns) table.set(std::move(column));
  return table;
}

}  // namespace covlab::bayes
