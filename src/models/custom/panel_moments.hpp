// The moments of a dynamic panel (Arellano and Bond 1991; Blundell and Bond 1998), whose number
// depends on the periods that the data have.
#pragma once

#include "models/custom/spec.hpp"
#include "models/moments.hpp"

namespace covlab::custom {

class PanelInstruments {
 public:
  /// `data` has the spec's panel terms. `spec` outlives this.
  PanelInstruments(const Spec& spec, const Table& data);

  /// The data, with the marks().
  [[nodiscard]] const Table& table() const { return table_; }
  /// The columns that the sample must keep for add_to().
  [[nodiscard]] Names marks() const;
  /// That of a list, which is 0 in the rows where it has no value.
  [[nodiscard]] Expression residual(std::size_t list) const;

  /// Adds a block for each list, without its residual. An instrument is left out if those before it
  /// already give its moment.
  void add_to(Moments& moments) const;

 private:
  [[nodiscard]] Matrix instruments_of(std::size_t list, const Table& sample, Names& names) const;

  const Spec& spec_;
  Table table_;
};

}  // namespace covlab::custom
