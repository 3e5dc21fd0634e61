using System.Numerics;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Serialization;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Numerics;

public class ExactSumTests
{
    [Theory]
    [InlineData(new double[0], 0.0)]
    [InlineData(new[] { 1e100, 1.0, -1e100 }, 1.0)]
    [InlineData(new[] { 9007199254740992.0, 1.0 }, 9007199254740992.0)]
    [InlineData(new[] { 9007199254740992.0, 1.0, 1e-300 }, 9007199254740994.0)]
    [InlineData(new[] { -9007199254740994.0, -1.0 }, -9007199254740996.0)]
    [InlineData(new[] { double.MaxValue, double.MaxValue, -double.MaxValue }, double.MaxValue)]
    [InlineData(new[] { double.MaxValue, double.MaxValue }, double.PositiveInfinity)]
    [InlineData(new[] { double.Epsilon, double.Epsilon }, 2 * double.Epsilon)]
    [InlineData(new[] { 1.0, double.NegativeInfinity }, double.NegativeInfinity)]
    [InlineData(new[] { double.PositiveInfinity, double.NegativeInfinity }, double.NaN)]
    public void Value_is_rounded_once(double[] values, double expected)
    {
        Assert.Equal(expected, Sum(values).Value);
        Assert.Equal(expected, Sum([.. values, .. new double[100]]).Value);
    }

    [Theory, InlineData(0, 1), InlineData(-40, 40), InlineData(-1074, 960), InlineData(-1074, -1000)]
    public void Sum_matches_big_integers_in_any_grouping(int lowest, int highest)
    {
        var random = new Random(highest);
        (long Whole, int Exponent)[] terms =
            [.. Enumerable.Range(0, 3001).Select(_ => (random.NextInt64(-(1L << 52), 1L << 53), random.Next(lowest, highest)))];
        double[] values = [.. terms.Select(term => Math.ScaleB(term.Whole, term.Exponent))];

        Assert.Equal(terms.Aggregate(BigInteger.Zero, (sum, term) => sum + ((BigInteger)term.Whole << (term.Exponent + 1074))),
            Sum(values).Units);
        MergeLaws.Check(values.Length, (start, end) => Sum(values[start..end]), sum => sum.Value);
    }

    [Fact]
    public void Merge_carries_before_a_digit_overflows()
    {
        ExactSum sum = Sum([-0.1]);
        for (int doubling = 0; doubling < 200; doubling++)
        {
            sum.Merge(Codec.Copy(sum));
        }

        Assert.Equal(Math.ScaleB(-0.1, 200), sum.Value);
    }

    private static ExactSum Sum(double[] values)
    {
        var sum = new ExactSum();
        sum.Add(values);
        return sum;
    }
}
