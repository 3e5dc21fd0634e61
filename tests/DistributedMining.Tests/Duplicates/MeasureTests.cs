using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;
using MathNet.Numerics.Distributions;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

public class MeasureTests
{
    [Fact]
    public void The_curve_of_twenty_bands_of_five_is_the_textbook_one() => Assert.Equal(
        [0.006, 0.047, 0.186, 0.470, 0.802, 0.975, 1.000],
        Enumerable.Range(2, 7).Select(tenths => Math.Round(new Banding(20, 5).Chance(tenths / 10.0), 3)));

    [Fact]
    public void Chosen_bands_reach_the_recall_with_none_to_spare()
    {
        foreach (MeasureKind kind in new[] { MeasureKind.Jaccard, MeasureKind.VectorCosine })
        {
            foreach ((double threshold, double recall) in new[] { (0.05, 0.99), (0.5, 0.5), (0.8, 0.99), (0.9, 0.9999), (1, 0.99) })
            {
                SimilarityMeasure measure = MeasureOf(kind, "word:5", threshold, recall);
                Assert.True(measure.Chance(threshold) >= recall);
                Assert.True((measure with { Banding = measure.Banding with { Bands = measure.Banding.Bands - 1 } })
                    .Chance(threshold) < recall);
            }
        }

        Assert.Contains("Raise `Threshold`", Assert.Throws<MiningException>(() => MeasureOf(MeasureKind.Jaccard, "word:5", 0.001)).Message);
    }

    [Fact]
    public void Jaccard_is_that_of_the_sets_of_strings_and_a_floor_hides_only_lesser_ones()
    {
        var random = new Random(3);
        for (int trial = 0; trial < 2000; trial++)
        {
            int width = 1 + (trial % 4);
            string a = Text(), b = Text();
            HashSet<string> first = Shingles(a, width), second = Shingles(b, width);
            double expected = (double)first.Intersect(second).Count() / first.Union(second).Count();
            SimilarityMeasure measure = MeasureOf(MeasureKind.Jaccard, $"word:{width}");
            Assert.Equal(expected, Similarity(measure, Texts(a, b), floor: expected));
            Assert.True(Similarity(measure, Texts(a, b), floor: expected + 0.01) < expected + 0.01);
            Assert.Equal(expected == 1, Loaded(measure, Texts(a), 0).Hash == Loaded(measure, Texts(b), 0).Hash);
        }

        string Text() => string.Join(' ', random.GetItems(["a", "b", "C"], random.Next(1, 40)));
    }

    [Theory]
    [InlineData("char:3", "abcd", "ABCE", 1.0 / 3)]
    [InlineData("char:3", "ab, cd", "ab cd!", 1)]
    [InlineData("char:3", "ab cd", "abcd", 0)]
    [InlineData("char:2", "春眠不覺曉", "春眠，不覺晚", 3.0 / 5)]
    [InlineData("char:9", "кот", "КОТ", 1)]
    public void Character_shingles_run_over_the_normalised_text(string shingle, string a, string b, double expected) =>
        Assert.Equal(expected, Similarity(MeasureOf(MeasureKind.Jaccard, shingle), Texts(a, b)));

    [Fact]
    public void Cosines_match_hand_computed_ones_at_any_scale()
    {
        Assert.Equal(5 / Math.Sqrt(6 * 6), Similarity(MeasureOf(MeasureKind.WordCosine, "word:1"), Texts("a b a c", "d A b a")));
        foreach (double scale in new[] { 1, 1e300, 1e-310 })
        {
            var vectors = new VectorColumn(2, new[] { 3 * scale, 4 * scale, 4, 3 });
            Assert.Equal(0.96, Similarity(MeasureOf(MeasureKind.VectorCosine, "word:1"), vectors), 1e-12);
        }
    }

    /// <summary>Two-sided binomial tests, each with a false-alarm rate of 1 in 10,000.</summary>
    [Theory]
    [InlineData(10, 2, 0.99, 20_000)]
    [InlineData(10, 2, 0.5, 20_000)]
    [InlineData(100, 5, 0.99, 10_000)]
    [InlineData(100, 5, 0.5, 5_000)]
    [InlineData(10_000, 6, 0.99, 600)]
    [InlineData(10_000, 6, 0.5, 600)]
    public void Planted_pairs_at_the_threshold_are_found_at_the_stated_rate(int words, int width, double recall, int pairs)
    {
        // A text and its first part: 9 shingles and 7 of them for the shortest, or else exactly four fifths.
        words -= words > 10 ? (words - width + 1) % 5 : 0;
        int shingles = words - width + 1, shared = shingles * 4 / 5;
        SimilarityMeasure measure = MeasureOf(MeasureKind.Jaccard, $"word:{width}", (double)shared / shingles, recall);
        AssertRate(measure, (double)shared / shingles, pairs, pair =>
        {
            string part = Words($"p{pair}", shared + width - 1);
            return Texts(part, $"{part} {Words($"q{pair}", shingles - shared)}");
        });
    }

    [Theory]
    [InlineData(5)]
    [InlineData(200)]
    public void SimHash_finds_texts_at_the_stated_rate(int words) => AssertRate(
        MeasureOf(MeasureKind.WordCosine, "word:1", 0.8, recall: 0.7),
        0.8,
        3000,
        pair => Texts(Words($"p{pair}", words), Words($"p{pair}", words, from: words / 5)));

    [Fact]
    public void SimHash_finds_vectors_at_the_stated_rate()
    {
        const int Dimension = 48;
        var normal = new Normal(new Random(4));
        AssertRate(MeasureOf(MeasureKind.VectorCosine, "word:1", 0.8, recall: 0.7), 0.8, 2000, _ =>
        {
            // Turning every pair of coordinates by one angle turns the vector by it.
            double[] x = [.. normal.Samples().Take(Dimension)];
            return new VectorColumn(
                Dimension, (double[])[.. x, .. x.Select((value, i) => (0.8 * value) + ((i % 2 == 0 ? 0.6 : -0.6) * x[i ^ 1]))]);
        });
    }

    [Fact]
    public void Vector_signatures_are_the_same_at_every_width()
    {
        var vectors = new VectorColumn(37, new Normal(new Random(5)).Samples().Take(37 * 70).ToArray());
        ulong[][] byWidth = [.. new[] { 128, 256, 512 }.Select(bits => Lanes.AtWidth(bits, () =>
        {
            SimilarityMeasure measure = MeasureOf(MeasureKind.VectorCosine, "word:1");
            DocumentComparer comparer = measure.NewComparer(37);
            return Enumerable.Range(0, 70).SelectMany(row => Keys(measure, comparer, vectors, row)).ToArray();
        }))];
        Assert.All(byWidth, keys => Assert.Equal(byWidth[0], keys));
    }

    [Fact]
    public void Summaries_obey_the_merge_laws()
    {
        ulong[] shingles = [.. Enumerable.Range(0, 200).Select(row => Core.Randomness.RowRandom.Mix((ulong)(row % 37)))];
        MergeLaws.Check(shingles.Length, Count, counts => string.Join(' ', shingles.Select(shingle => counts[shingle])) + counts.Total);
        MergeLaws.Check(
            200,
            (start, end) => TopDocuments.Of(
                7, Enumerable.Range(start, end - start).Select(row => new ScoredDocument(row % 41, row)), leader => leader),
            leaders => leaders.Best);

        ShingleCounts Count(int start, int end)
        {
            var counts = new ShingleCounts(16);
            counts.Add(shingles.AsSpan(start..end));
            return counts;
        }
    }

    private static void AssertRate(SimilarityMeasure measure, double similarity, int pairs, Func<int, Column> plant)
    {
        DocumentComparer comparer = measure.NewComparer((plant(0) as VectorColumn)?.Dimension ?? 0);
        Assert.Equal(similarity, Similarity(measure, plant(0)), 1e-12);
        int found = Enumerable.Range(0, pairs).Select(plant)
            .Count(pair => Keys(measure, comparer, pair, 0).Intersect(Keys(measure, comparer, pair, 1)).Any());
        double atMost = Binomial.CDF(measure.Chance(similarity), pairs, found),
            fewer = Binomial.CDF(measure.Chance(similarity), pairs, found - 1);
        Assert.True(atMost > 5e-5 && fewer < 1 - 5e-5, $"Found {found} of {pairs}, at a stated rate of {measure.Chance(similarity)}.");
    }

    private static ulong[] Keys(SimilarityMeasure measure, DocumentComparer comparer, Column column, int row)
    {
        ulong[] keys = new ulong[measure.Banding.Bands];
        Assert.True(comparer.Load(column, row));
        comparer.BandKeys(keys);
        return keys;
    }

    private static SimilarityMeasure MeasureOf(MeasureKind kind, string shingle, double threshold = 0.8, double recall = 0.99) =>
        new(kind, ShingleShape.Parse(shingle), SimilarityMeasure.ChooseBanding(kind, threshold, recall), Seed: 1);

    private static Column Texts(params string[] texts)
    {
        var builder = new TextBuilder();
        Array.ForEach(texts, builder.Append);
        return builder.Build();
    }

    private static DocumentComparer Loaded(SimilarityMeasure measure, Column column, int row)
    {
        DocumentComparer comparer = measure.NewComparer((column as VectorColumn)?.Dimension ?? 0);
        Assert.True(comparer.Load(column, row));
        return comparer;
    }

    private static double Similarity(SimilarityMeasure measure, Column pair, double floor = 0) =>
        Loaded(measure, pair, 0).Similarity(Loaded(measure, pair, 1).Features, floor);
}
