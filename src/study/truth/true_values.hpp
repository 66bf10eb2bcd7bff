// What each method's estimates are compared with. The truth belongs to the DGP: a method can have
// it under its own labels, but it never changes another's.
#pragma once

#include "study/study.hpp"

namespace covlab {

/// Some true values are the same in all replications, but need simulation. Each replication then
/// simulates a share, and records it under this key. The summaries take the weighted mean, so its
/// error shrinks as the study's does.
inline std::string pooled_key(const std::string& key) { return "[pooled] " + key; }
inline const std::string pooled_weight_key = "[pooled]";

class TrueValues {
 public:
  /// With `labels`, the classes and signs are those of that point, and not as the study states
  /// them.
  TrueValues(const Design& design, const DataSource& source, const Values& labels = {});

  /// By parameter_key(), those that no data set changes.
  [[nodiscard]] const Values& common() const { return common_; }
  /// By method, those that differ from the common ones. A missing value stands for none.
  [[nodiscard]] const std::map<std::string, Values>& of_methods() const { return of_methods_; }
  [[nodiscard]] const Settings& facts() const { return readings_[0].simulator.facts; }
  /// Why a comparison may mislead.
  [[nodiscard]] const Names& doubts() const { return doubts_; }

  /// The labels that the method's estimates are to take.
  [[nodiscard]] FitContext context_for(const Method& method) const;
  /// For each of the design's methods, what a record of this replication keeps: the averages over
  /// its own rows, and its share of the pooled values. Throws InputError where the rows give none.
  [[nodiscard]] std::vector<Values> in(const Table& data, int replication) const;

 private:
  /// The DGP, under the labels and with the formulas of some methods.
  struct Reading {
    Simulator simulator;
    Names pooled_effects{};  // simulated ones that no data set changes
  };
  void add_reading(Simulator simulator);
  void add_method(const Method& method, Truth truth);
  [[nodiscard]] const Reading& reading_of(const Method& method) const;
  [[nodiscard]] Values in(const Reading& reading, const Table& data, int replication) const;
  [[nodiscard]] Values in_population(const Simulator& simulator, int replication, int copies) const;
  /// Whether any of them has no stated value.
  [[nodiscard]] bool needs_any(const Names& keys) const;

  const Design& design_;
  const DataSource& source_;
  std::vector<Reading> readings_;
  std::map<std::string, std::size_t> own_readings_;  // by method; the others have the first
  Values common_;
  std::map<std::string, Values> of_methods_;
  Names doubts_;
};

}  // namespace covlab
