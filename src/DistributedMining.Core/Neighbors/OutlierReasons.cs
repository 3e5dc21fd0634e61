using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>Says which columns set a row apart from its neighbours.</summary>
internal sealed class OutlierReasons(FeatureSpace space)
{
    // Of the squared distance to the neighbours.
    private const double MinShare = 0.15;

    private const int MaxNamed = 3;

    // Each element of a vector stands by itself.
    private readonly (string Name, FeatureEncoder Encoder, Range Coordinates)[] units = [.. space.Parts().SelectMany(part =>
        part.Encoder is NumberEncoder
            ? part.Encoder.Names(part.Name).Select((name, j) =>
                (name, (FeatureEncoder)new NumberEncoder(0), (part.Coordinates.Start.Value + j)..(part.Coordinates.Start.Value + j + 1)))
            : [(part.Name, part.Encoder, part.Coordinates)])];

    /// <summary>Such as "fare = 500 (neighbours: 12.5)". It is empty if the neighbours are copies of the row.</summary>
    /// <param name="rows">The row and then its neighbours, in the source's units.</param>
    public string Of(Matrix rows)
    {
        Matrix points = rows.Copy();
        double[] squares = new double[rows.Dimension], mean = new double[rows.Dimension];
        space.Prepare(points[0]);
        for (int row = 1; row < rows.Count; row++)
        {
            space.Prepare(points[row]);
            VectorMath.AddScaled(mean, rows[row], 1.0 / (rows.Count - 1));
            for (int j = 0; j < squares.Length; j++)
            {
                squares[j] += points[row][j] - points[0][j] is var gap && double.IsFinite(gap) ? gap * gap : 0;
            }
        }

        double total = squares.Sum();
        return string.Join("; ", units.Select(unit => (Unit: unit, Share: squares[unit.Coordinates].Sum() / total))
            .OrderByDescending(each => each.Share).Take(MaxNamed).Where((each, rank) => each.Share >= (rank == 0 ? 0 : MinShare))
            .Select(each => Describe(each.Unit.Name, each.Unit.Encoder, rows[0][each.Unit.Coordinates], mean[each.Unit.Coordinates])));
    }

    private static string Describe(string name, FeatureEncoder encoder, ReadOnlySpan<double> own, ReadOnlySpan<double> usual) =>
        encoder.Describe(own) is not { } value ? $"{name} is unlike its neighbours'"
        : $"{name} = {value}{(encoder.Describe(usual) is { } nearby ? $" (neighbours: {nearby})" : "")}";
}
