using DistributedMining.Core;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Tests.Numerics;

/// <summary>The routines that several jobs share, against their plain equivalents.</summary>
public class SharedRoutineTests
{
    private static readonly RowRandom Random = new(7, "shared routines");

    [Theory, InlineData(0, 3), InlineData(500, 1), InlineData(500, 40), InlineData(5, 300)]
    public void A_counting_sort_is_a_stable_sort(int items, int buckets)
    {
        int[] bucketOfItem = [.. Enumerable.Range(0, items).Select(item => (int)(Random.Bits(item) % (ulong)buckets))];
        var sort = CountingSort.Counted(bucketOfItem, buckets);
        int[] sorted = new int[items];
        for (int item = 0; item < items; item++)
        {
            sorted[sort.NextPlace(bucketOfItem[item])] = item;
        }

        Assert.Equal(Enumerable.Range(0, items).OrderBy(item => bucketOfItem[item]), sorted);
        Assert.All(Enumerable.Range(0, buckets), bucket =>
            Assert.Equal(Enumerable.Range(0, items).Where(item => bucketOfItem[item] == bucket), sorted[sort[bucket]]));
    }

    [Theory, InlineData(0), InlineData(1), InlineData(17), InlineData(1000)]
    public void The_top_k_are_the_first_of_a_full_sort_and_ties_go_by_number(int k)
    {
        HighestFirst[] items = [.. Enumerable.Range(0, 300).Reverse().Select(item => new HighestFirst(Random.Bits(item) % 20, item))];

        Assert.Equal(items.OrderByDescending(item => item.Score).ThenBy(item => item.Number).Take(k), TopK.Of(k, items));
    }

    [Fact]
    public void Union_find_names_each_connected_component_by_its_least_member()
    {
        var sets = new UnionFind();
        int[] labels = [.. Enumerable.Range(0, 200)];
        for (int edge = 0; edge < 150; edge++)
        {
            (int a, int b) = ((int)(Random.Bits(2 * edge) % 200), (int)(Random.Bits((2 * edge) + 1) % 200));
            sets.Union(a, b);
            (int low, int high) = (Math.Min(labels[a], labels[b]), Math.Max(labels[a], labels[b]));
            labels = Array.ConvertAll(labels, label => label == high ? low : label);
        }

        Assert.Equal(labels, Enumerable.Range(0, 200).Select(member => (int)sets.Find(member)));
    }

    [Theory, InlineData(false), InlineData(true)]
    public void Gram_Schmidt_gives_orthonormal_rows_and_zero_for_a_spanned_one(bool twice)
    {
        var rows = new Matrix(3, [1, 2, 2, 2, 4, 4, 3, 0, 0]);

        GramSchmidt.Orthonormalize(rows, twice);

        double[] expected = [1 / 3.0, 2 / 3.0, 2 / 3.0, 0, 0, 0, 4 / Math.Sqrt(18), -1 / Math.Sqrt(18), -1 / Math.Sqrt(18)];
        Assert.All(expected.Zip(rows.Values), pair => Assert.Equal(pair.First, pair.Second, 1e-14));
    }
}
