// The numbers that a table asks for, before they are laid out.
#pragma once

#include "report/tables/table_spec.hpp"
#include "study/measures/performance.hpp"

namespace covlab {

/// The counts of fits, in the order of Basis.
inline const Names count_names{"n", "n_se", "n_intervals", "n_pairs"};

struct Entry {
  int design;
  int method;             ///< -1 for what all the methods share
  std::string parameter;  ///< or a test, or a block's name; empty for a measure of the whole method
  std::string measure;    ///< as a table names it, with the level after that of a rejection rate
  std::string title;      ///< of the measure, for people
  Measured number{};      ///< without an error, unless the table asks for it
  int decimals = 0;
  bool may_take_more_decimals = false;  ///< to match the others of its column
  bool is_fixed = false;
  /// It is a count that falls short by so few fits that a note can say so.
  bool is_minor = false;
  bool is_full = false;  ///< it is a count of a method that falls short nowhere
};

struct Entries {
  std::vector<Entry> all;  ///< by measure, in the table's order and with any counts last
  Names parameters;        ///< in order, each block's name after its last
  std::string shortfall;   ///< the note that stands for the minor counts; may be empty
};

Entries entries_of(const Results& results, const Summary& summary, const TableSpec& table);

/// Whether a count of fits is so nearly as expected that a note will do, in place of a column.
bool is_nearly(std::size_t count, std::size_t expected);

/// Three, or enough to show two digits of the smallest FSSD among the methods. None where that is
/// 100 or more.
int decimals_for(const DesignSummary& design, const std::string& parameter);
/// The most that any parameter needs.
int decimals_for(const DesignSummary& design);

}  // namespace covlab
