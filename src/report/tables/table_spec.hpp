// A table as its author wants it: one of `study.tables`.
#pragma once

#include "study/store/manifest.hpp"

namespace covlab {

struct TableSpec {
  std::string name;  ///< of its files
  std::string caption{};
  std::string label{};
  /// Dimensions: "method", "parameter", "measure", "design", or a key that varies between designs
  /// or methods.
  Names rows{}, columns{};
  // These are empty for all.
  Names methods{};
  Names parameters{};                    ///< and tests
  std::map<std::string, Names> where{};  ///< the values that a design's keys may have
  /// Blocks of parameters, each of which gets a line with its means.
  std::vector<std::pair<std::string, Names>> means{};

  Names measures{};
  std::vector<double> test_levels{};
  std::map<std::string, int> digits{};  ///< by measure, or by "" for any other
  Names percent{};                      ///< the measures that are multiplied by 100
  Names mcse{};                         ///< those with their Monte Carlo errors in brackets
  bool has_counts = true;               ///< says how many fits entered, where not all did
  bool is_numbered = false;             ///< its rows begin with the design's number
  bool has_headings = false;            ///< the outermost label of the rows stands above them
  bool is_landscape = false;
  Texts labels{};  ///< text for names
  Texts latex{};   ///< LaTeX for names, which is written as it stands
};

/// Throws InputError, also for a method or a key that the study does not have.
std::vector<TableSpec> read_tables(const json::Node& list, const Manifest& manifest);

/// Whether the design has the values that the table asks for.
bool is_in_table(const TableSpec& table, const Manifest& manifest, int design);

}  // namespace covlab
