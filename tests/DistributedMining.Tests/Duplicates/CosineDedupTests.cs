using System.Numerics.Tensors;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Duplicates.DedupRig;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

public class CosineDedupTests(DedupRig rig) : IClassFixture<DedupRig>
{
    private static readonly DedupOptions Cosine =
        new() { Method = SimilarityMethod.Cosine, Threshold = 0.9, ListRemoved = true, Limits = Tiny };

    [Theory, InlineData(3, 0.999), InlineData(37, 0.9), InlineData(200, 0.8)]
    public async Task A_small_job_equals_brute_force(int dimension, double threshold)
    {
        double[][] vectors = Vectors(seed: 1, 700, dimension, threshold, clusters: 0);
        vectors = [.. vectors, .. Enumerable.Range(0, 60).Select(seed => Near(vectors[7], 0.99999, new Random(seed))), vectors[3],
            vectors[3]];
        var truth = PairsOf(vectors, threshold);
        Dataset rows = await LoadAsync(vectors);
        DedupOptions options = Cosine with { Threshold = threshold };

        DedupResult result = await rows.DedupAsync(options), groups = await rows.DedupAsync(options with { Transitive = true });

        Assert.Equal(Removals(truth).Select(removal => (removal.Id, removal.Keeper)), Keepers(await RemovalsAsync(result)));
        Assert.Equal(Groups(vectors.Length, truth), Keepers(await RemovalsAsync(groups)));
        Assert.Equal((1, 1, null), (result.MeasuredRecall, result.RecallAtThreshold, result.Cells));
    }

    /// <summary>
    /// The measured recall rests on about 200 pairs, so its standard error is at most 0.021. The bound of 0.07 is over three of those: a
    /// false
    /// alarm has a chance of under 0.1% in each case.
    /// </summary>
    [Theory, InlineData(200, 0, 0.9), InlineData(200, 30, 0.9), InlineData(24, 10, 0.99), InlineData(300, 1, 0.95)]
    public async Task Cells_make_no_false_pair_and_have_the_recall_that_they_state(int dimension, int clusters, double recall)
    {
        double[][] vectors = Vectors(seed: 2, 4000, dimension, 0.9, clusters);
        HashSet<(int, int)> truth = [.. PairsOf(vectors, 0.9).Select(pair => (pair.A, pair.B))];

        DedupResult result = await (await LoadAsync(vectors)).DedupAsync(Cosine with { Recall = recall, ListPairs = true, Limits = new() });

        HashSet<(int, int)> found = [.. (await PairsAsync(result)).Select(pair => (pair.A, pair.B))];
        double share = (double)found.Count / truth.Count;
        Assert.Subset(truth, found);
        Assert.InRange(result.CellsPerVector.Value, 1, result.Cells.Value / 10);
        Assert.InRange(result.RecallPairs.Value, 150, 600);
        Assert.InRange(result.MeasuredRecall.Value, share - 0.07, share + 0.07);
        Assert.InRange(share, recall - 0.02, 1);
        Assert.InRange(result.RecallAtThreshold, recall, 1);
    }

    [Fact]
    public async Task A_corpus_comes_first_and_groups_stay_apart()
    {
        double[][] vectors = Vectors(seed: 3, 600, 16, 0.9, clusters: 0);
        var truth = PairsOf(vectors, 0.9).FindAll(pair => pair.B >= 250 && pair.A % 2 == pair.B % 2);

        DedupResult result = await (await LoadAsync(vectors[250..], firstId: 250)).DedupAsync(
            Cosine with { Against = await LoadAsync(vectors[..250]), By = ["half"] });

        Assert.Equal(Removals(truth).Select(removal => (removal.Id, removal.Keeper)), Keepers(await RemovalsAsync(result)));
    }

    [Fact]
    public void A_vectors_cells_are_its_nearest_at_every_width()
    {
        var format = VectorCodes.Exact(20, 0.9);
        float[][] units = [.. Vectors(seed: 4, 250, 20, 0.9, 0).Select(vector => Array.ConvertAll(Unit(vector), value => (float)value))];
        var cells = new OverlappingCells(format, [.. units[..150].SelectMany(unit => unit.Concat(new float[4]))], PerVector: 3);
        long[] codes = new long[100 * format.Words];
        format.Encode([.. units[150..].SelectMany(unit => unit)], codes);

        ulong[][] keys = [.. ((int[])[128, 256, 512]).Select(bits => Lanes.AtWidth(bits, () =>
        {
            ulong[] own = new ulong[300];
            cells.KeysOf(codes, own, default);
            return own;
        }))];

        Assert.All(keys, own => Assert.Equal(keys[0], own));
        IEnumerable<ulong> nearest = units[150..].SelectMany(unit => Enumerable.Range(0, 150)
            .OrderByDescending(cell => TensorPrimitives.Dot(units[cell], unit)).Take(3)
            .Select(cells.KeyOf));

        // Rounding to bytes may swap centres that are nearly as near.
        Assert.InRange(nearest.Zip(keys[0]).Count(pair => pair.First == pair.Second), 280, 300);
    }

    [Fact]
    public void Partners_merge_exactly() => MergeLaws.Check(
        50,
        (start, end) => new Partners([.. Enumerable.Range(0, 4).Select(probe => Enumerable.Range(start, end - start)
            .Where(row => row % 5 == probe).Select(row => new Partner((ulong)(row * 37 % 53), [row])).MinBy(partner => partner.Lot))]),
        partners => partners.OfProbes.Select(partner => partner.Code[0]).ToArray());

    private static IEnumerable<(int, int)> Keepers(List<(int Id, int Keeper, double Similarity)> removals) =>
        removals.Select(removal => (removal.Id, removal.Keeper));

    /// <summary>A third of them lie near an earlier one, on either side of the threshold.</summary>
    private static double[][] Vectors(int seed, int count, int dimension, double threshold, int clusters)
    {
        var random = new Random(seed);
        double[][] centers = [.. Enumerable.Range(0, clusters).Select(_ => Direction(dimension, random))];
        List<double[]> vectors = [];
        while (vectors.Count < count)
        {
            double[] unit = vectors.Count % 3 == 2
                ? Near(vectors[random.Next(vectors.Count)], 1 - (1.3 * (1 - threshold) * random.NextDouble()), random)
                : clusters > 0 ? Near(centers[random.Next(clusters)], clusters == 1 ? 0.925 : 0.85, random)
                : Direction(dimension, random);
            double length = Math.Exp(8 * random.NextDouble());
            vectors.Add(Array.ConvertAll(unit, value => value * length));
        }

        return [.. vectors];
    }

    private static double[] Direction(int dimension, Random random) =>
        Unit([.. Enumerable.Range(0, dimension).Select(_ => random.NextDouble() + random.NextDouble() - 1)]);

    private static double[] Unit(double[] vector)
    {
        double length = TensorPrimitives.Norm<double>(vector);
        return [.. vector.Select(value => value / length)];
    }

    private static double[] Near(double[] vector, double cosine, Random random)
    {
        (double[] unit, double[] other) = (Unit(vector), Direction(vector.Length, random));
        double along = TensorPrimitives.Dot<double>(unit, other);
        return [.. unit.Zip(
            Unit([.. other.Zip(unit, (b, a) => b - (along * a))]), (a, b) => (cosine * a) + (Math.Sqrt(1 - (cosine * cosine)) * b))];
    }

    private static List<(int A, int B, double Similarity)> PairsOf(double[][] vectors, double threshold)
    {
        double[][] units = Array.ConvertAll(vectors, Unit);
        return [.. Enumerable.Range(0, units.Length)
            .SelectMany(b => Enumerable.Range(0, b).Select(a => (A: a, B: b, Similarity: TensorPrimitives.Dot<double>(units[a], units[b]))))
            .Where(pair => pair.Similarity >= threshold)];
    }

    private Task<Dataset> LoadAsync(double[][] vectors, int firstId = 0) =>
        rig.LoadAsync(vectors.Select((v, row) => new { id = firstId + row, half = (firstId + row) % 2, v }), shardRows: vectors.Length / 5);
}
