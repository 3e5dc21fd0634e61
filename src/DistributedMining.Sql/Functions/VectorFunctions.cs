using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Functions;

/// <summary>Distances between vectors, or lists of numbers. They have the bits of the distances that a search gives.</summary>
internal static class VectorFunctions
{
    public const string FromList = "vector of";
    public const int MaxDimension = 1 << 20;

    /// <summary>For each function its metric, and whether its greatest value is the nearest.</summary>
    public static readonly IReadOnlyDictionary<string, (NeighborMetric Metric, bool IsSimilarity)> Measures =
        new SortedDictionary<string, (NeighborMetric, bool)>(StringComparer.Ordinal)
        {
            ["array_distance"] = (NeighborMetric.Euclidean, false),
            ["array_cosine_distance"] = (NeighborMetric.Cosine, false),
            ["array_cosine_similarity"] = (NeighborMetric.Cosine, true),
            ["array_negative_inner_product"] = (NeighborMetric.Dot, false),
            ["array_inner_product"] = (NeighborMetric.Dot, true),
        };

    public static IEnumerable<Function> All() =>
        [new Function(FromList, [DataType.Json, DataType.Integer, DataType.Boolean], DataType.Vector, ToVectors), .. Distances()];

    public static string Mismatch(int found, int needed) => $"A vector has {found} numbers where {needed} are needed.";

    private static IEnumerable<Function> Distances() =>
        from measure in Measures
        from left in new[] { DataType.Vector, DataType.Json }
        from right in new[] { DataType.Vector, DataType.Json }
        select new Function(measure.Key, [left, right], DataType.Double, (arguments, result) =>
            Measure(SearchMetric.Of(measure.Value.Metric), measure.Value.IsSimilarity, arguments, result));

    /// <summary>The numbers of a JSON array.</summary>
    private static double[] Parse(ReadOnlySpan<byte> list)
    {
        var reader = new Utf8JsonReader(list);
        List<double> numbers = [];
        bool isList = reader.Read() && reader.TokenType == JsonTokenType.StartArray;
        while (isList && reader.Read() && reader.TokenType == JsonTokenType.Number && reader.TryGetDouble(out double number))
        {
            numbers.Add(number);
        }

        return isList && reader.TokenType == JsonTokenType.EndArray && numbers.Count > 0
            ? [.. numbers]
            : throw new BadValueException($"{Display.Cut(Encoding.UTF8.GetString(list), 40)} is not a list of numbers without NULL.");
    }

    /// <summary>A list that repeats, as a literal does, becomes one vector.</summary>
    private static void ToVectors(Values[] arguments, Values result)
    {
        (VectorBuilder? vectors, long? last) = (null, null);
        for (int i = 0; i < result.Count; i++)
        {
            if (!result.IsNull(i) && last != arguments[0].Slots[i])
            {
                (double[] numbers, int dimension, last) = (Parse(arguments[0].Text(i)), (int)arguments[1].Slots[i], arguments[0].Slots[i]);
                numbers = numbers.Length != dimension ? throw new BadValueException(Mismatch(numbers.Length, dimension))
                    : arguments[2].Slots[i] == 0 ? numbers
                    : Array.ConvertAll(numbers, number => (double)(float)number);
                (vectors ??= new VectorBuilder(dimension, 1)).Append(numbers);
            }

            result.Output[i] = (vectors?.Count ?? 0) - 1;
        }

        result.Vectors = (VectorColumn?)vectors?.Build();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Measure(SearchMetric metric, bool isSimilarity, Values[] arguments, Values result)
    {
        (Operand left, Operand right) = (new(arguments[0], metric.Distance), new(arguments[1], metric.Distance));
        for (int i = 0; i < result.Count; i++)
        {
            if (!result.IsNull(i))
            {
                (double[] a, double[] b) = (left.Read(i), right.Read(i));
                double distance = a.Length == b.Length ? metric.Between(a, b) : throw new BadValueException(Mismatch(a.Length, b.Length));
                result.Output[i] =
                    BitConverter.DoubleToInt64Bits(isSimilarity ? (metric.Kind == NeighborMetric.Dot ? 0 : 1) - distance : distance);
            }
        }
    }

    /// <summary>One side's points. A value that repeats, as a literal does, is read once.</summary>
    private sealed class Operand(Values values, Distance distance)
    {
        private double[] point = new double[values.Type == DataType.Vector ? values.Vectors?.Dimension ?? 0 : 0];
        private long? slot;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public double[] Read(int row)
        {
            if (slot != values.Slots[row])
            {
                slot = values.Slots[row];
                if (values.Type == DataType.Vector)
                {
                    values.Vectors!.CopyTo((int)slot, point);
                }
                else
                {
                    point = Parse(values.Text(row));
                }

                distance.Prepare(point);
            }

            return point;
        }
    }
}
