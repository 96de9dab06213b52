// Where the nodes of each batch of cells lie in a local vector. The mesh numbers unknowns so that
// at most nodes the lanes' entries follow each other; those move with one instruction.
#pragma once

#include <slabfem/space/batch.h>

#include <cstdint>
#include <span>
#include <vector>

namespace slabfem
{
/// `Number` and `Value` are double and Batch, or ComplexFloat and ComplexBatch.
class BatchIndices
{
public:
  /// A node whose lanes all have the index `absent` reads as zero and is not written.
  BatchIndices(unsigned n_nodes, unsigned absent) : n_nodes(n_nodes), absent(absent) {}

  /// The next batch's indices, [node][lane].
  void append(std::span<const unsigned> places);

  /// `nodal` is indexed [batch][node], for `count` batches from `first` on.
  template <typename Number, typename Value>
  void read(const Number *vector, unsigned first, unsigned count, Value *nodal) const;
  template <typename Number, typename Value>
  void write(const Value *nodal, unsigned first, unsigned count, Number *vector) const;
  template <typename Number, typename Value>
  void add(const Value *nodal, unsigned first, unsigned count, Number *vector) const;

private:
  /// The nodes in `orders` are first those with consecutive lanes, which have one index each; then
  /// those with an index a lane; then the absent ones.
  struct Layout
  {
    std::size_t first_index = 0;
    unsigned order = 0;
    std::uint16_t n_consecutive = 0;
    std::uint16_t n_present = 0;
  };

  template <typename OnConsecutive, typename OnScattered>
  void visit(unsigned first, unsigned count, const OnConsecutive &consecutive,
             const OnScattered &scattered) const;

  unsigned n_nodes;
  unsigned absent;
  bool has_absent_nodes = false;
  std::vector<Layout> layouts;
  /// A batch shares the order of the one before, if it is the same.
  std::vector<std::uint16_t> orders;
  std::vector<unsigned> indices;
};
} // namespace slabfem
