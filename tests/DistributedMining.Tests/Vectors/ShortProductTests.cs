using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Vectors;

public sealed class ShortProductTests
{
    private const int Width = PackedShortBlocks.Width;

    [Theory, InlineData(1), InlineData(2), InlineData(17), InlineData(64), InlineData(777)]
    public void Products_of_rounded_vectors_keep_to_their_stated_error_and_are_the_same_at_every_width(int dimension)
    {
        double[][] vectors = Points.Blobs(Width, dimension, 3, 1).ToRows();
        for (int i = 0; i < Width; i++)
        {
            // Equal coordinates all round the same way, which is the worst case; a lone one is the largest code.
            vectors[i] = [.. vectors[i].Select((value, j) => (double)(float)Math.ScaleB(i == 0 ? 1 : i == 1 && j > 0 ? 0 : value, i - 16))];
        }

        (ShortRows rows, PackedShortBlocks packed) = (new(Width, dimension), new(Width, dimension));
        foreach ((int i, double[] vector) in vectors.Index())
        {
            float[] padded = [.. vector.Select(value => (float)value), .. new float[rows.Stride - dimension]];
            (rows.Terms[i], rows.Steps[i]) = (0, ShortRows.Round(padded, (float)Dot(vector, vector), rows[i]));
            packed.Set(i, rows[i], 0, rows.Steps[i]);
        }

        (float[] Scores, uint[] Hits)[] runs = [.. Points.Widths.Select(bits => Lanes.AtWidth(bits, () =>
        {
            var kernel = new Kernel(packed, rows, new float[Width * Width], new uint[Width]);
            Lanes.Run<float, Kernel>(kernel);
            return (kernel.Scores, kernel.Hits);
        }))];

        Assert.All(runs, run => Assert.Equal(runs[0].Scores, run.Scores));
        for (int cell = 0; cell < Width * Width; cell++)
        {
            (double[] a, double[] b, float score) = (vectors[cell / Width], vectors[cell % Width], runs[0].Scores[cell]);
            Assert.Equal(Dot(a, b), score, ShortRows.Error(dimension) * Math.Sqrt(Dot(a, a) * Dot(b, b)));
            Assert.All(runs, run => Assert.Equal(score < 0, (run.Hits[cell / Width] >> (cell % Width) & 1) == 1));
        }
    }

    private static double Dot(double[] a, double[] b) => a.Zip(b, (x, y) => x * y).Sum();

    private readonly record struct Kernel(PackedShortBlocks Packed, ShortRows Rows, float[] Scores, uint[] Hits) : ILaneKernel<float>
    {
        public unsafe void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float>
        {
            fixed (float* scores = Scores, limits = new float[Width])
            fixed (uint* hits = Hits)
            {
                Packed.Score<TLanes>(0, Rows, Width, scores, limits, hits);
            }
        }
    }
}
