using System.Text.Json;
using System.Text.Json.Serialization;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining;

/// <summary>
/// The covariances of a mixture's components. In JSON they have scikit-learn's shapes: a matrix, a list or a number for each
/// component, or one matrix when tied.
/// </summary>
[Stored("Covariances")]
[JsonConverter(typeof(Converter))]
public sealed class Covariances
{
    internal Covariances(CovarianceForm form, int dimension, double[] values) => (Form, Dimension, Values) = (form, dimension, values);

    /// <summary>Which entries are free to differ.</summary>
    [Stored("Form")]
    public CovarianceForm Form { get; }

    /// <summary>The number of features.</summary>
    [Stored("Dimension")]
    public int Dimension { get; }

    [Stored("Values")]
    internal double[] Values { get; }

    internal bool IsDense => Form is CovarianceForm.Full or CovarianceForm.Tied;

    /// <summary>The covariance of two features within a component, in any form.</summary>
    public double this[int component, int first, int second]
    {
        get
        {
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)first, (uint)Dimension, nameof(first));
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)second, (uint)Dimension, nameof(second));
            return IsDense ? Values[((((Form == CovarianceForm.Tied ? 0 : component) * Dimension) + first) * Dimension) + second]
                : first != second ? 0
                : Values[Form == CovarianceForm.Diagonal ? (component * Dimension) + first : component];
        }
    }

    internal static long Length(CovarianceForm form, long components, long dimension) => form switch
    {
        CovarianceForm.Full => components * dimension * dimension,
        CovarianceForm.Tied => dimension * dimension,
        CovarianceForm.Diagonal => components * dimension,
        _ => components,
    };

    /// <summary>The covariances of the features times their scales. Spheres don't stay spheres.</summary>
    internal Covariances Scaled(double[] scales) => Form == CovarianceForm.Spherical
        ? new(CovarianceForm.Diagonal, Dimension, [.. Values.SelectMany(variance => scales.Select(scale => variance * scale * scale))])
        : new(Form, Dimension,
            [.. Values.Select((value, i) => value * (scales[i % Dimension] * scales[(IsDense ? i / Dimension : i) % Dimension]))]);

    internal Covariances Take(int[] components, int of) =>
        Form == CovarianceForm.Tied ? this : new(Form, Dimension, new Matrix(Values.Length / of, Values).Take(components).Values);

    private sealed class Converter : JsonConverter<Covariances>
    {
        public override Covariances Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            throw new NotSupportedException("The shape alone does not tell the form. Read a whole model with Model.FromJson.");

        public override void Write(Utf8JsonWriter writer, Covariances value, JsonSerializerOptions options) =>
            Write(writer, value.Values, value.Dimension,
                value.Form switch { CovarianceForm.Full => 2, CovarianceForm.Spherical => 0, _ => 1 });

        private static void Write(Utf8JsonWriter writer, ReadOnlySpan<double> values, int dimension, int depth)
        {
            writer.WriteStartArray();
            for (int at = 0, step = (int)Math.Pow(dimension, depth); at < values.Length; at += step)
            {
                if (depth == 0)
                {
                    writer.WriteNumberValue(values[at]);
                }
                else
                {
                    Write(writer, values.Slice(at, step), dimension, depth - 1);
                }
            }

            writer.WriteEndArray();
        }
    }
}
