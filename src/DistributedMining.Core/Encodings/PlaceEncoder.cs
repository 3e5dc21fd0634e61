using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Encodings;

/// <summary>
/// A latitude and a longitude, as kilometres from the centre of a spherical Earth. The straight line between two such points orders
/// pairs as the great circle does, and the poles and the date line need no care.
/// </summary>
/// <param name="inputs">Two columns, or one of vectors.</param>
[Stored("PlaceEncoder")]
internal sealed class PlaceEncoder([Stored("inputs")] int inputs = 2) : FeatureEncoder
{
    /// <summary>The mean radius, in kilometres.</summary>
    public const double EarthRadius = 6371.0088;

    public override int Inputs => inputs;

    public override int Width => 3;

    public override string Needs => inputs == 2 ? "degrees" : "pairs of degrees";

    /// <summary>The length of the great circle between two places, from that of the straight line.</summary>
    public static double ArcOf(double chord) => 2 * EarthRadius * Math.Asin(Math.Min(1, chord / (2 * EarthRadius)));

    public static double ChordOf(double arc) => 2 * EarthRadius * Math.Sin(Math.Min(Math.PI / 2, arc / (2 * EarthRadius)));

    /// <summary>The place above a point, such as a mean, that lies inside the Earth.</summary>
    public static (double Latitude, double Longitude) Degrees(ReadOnlySpan<double> point) =>
        (180 * double.Atan2Pi(point[2], double.Hypot(point[0], point[1])), 180 * double.Atan2Pi(point[1], point[0]));

    /// <summary>Encodes places that the user gave as rows of two numbers.</summary>
    public static Matrix Encode(Matrix degrees)
    {
        var points = new Matrix(degrees.Count, 3);
        for (int row = 0; row < degrees.Count; row++)
        {
            Set(degrees[row][0], degrees[row][1], points[row], null);
        }

        return points;
    }

    public override bool Accepts(Field field) => inputs == 2 ? field.IsNumeric : field.Dimension == 2;

    public override IEnumerable<string> Names(string column) => "xyz".Select(axis => $"{column} ({axis}, km)");

    public override RowEncoder Open(IRowSource rows, int[] columns)
    {
        Column[] read = Array.ConvertAll(columns, rows.Column);
        return (row, coordinates) =>
        {
            for (int input = 0; input < read.Length; input++)
            {
                DecodedPoints.ReadColumn(read[input], row, coordinates.Slice(input, 2 / read.Length));
            }

            Set(coordinates[0], coordinates[1], coordinates, rows.RowNumber(row));
        };
    }

    public override bool TryEncode(ReadOnlySpan<object?> values, Span<double> coordinates)
    {
        (double? latitude, double? longitude) = values switch
        {
            [double[] and [var first, var second]] => (first, second),
            [var first, var second] => (NumberOf(first), NumberOf(second)),
            _ => (null, null),
        };
        Set(latitude ?? 0, longitude ?? 0, coordinates, null);
        return latitude is not null && longitude is not null;
    }

    public override string? Describe(ReadOnlySpan<double> mean)
    {
        (double latitude, double longitude) = Degrees(mean);
        return FormattableString.Invariant(
            $"{Math.Abs(latitude):0.####}°{(latitude < 0 ? 'S' : 'N')} {Math.Abs(longitude):0.####}°{(longitude < 0 ? 'W' : 'E')}");
    }

    public override EncoderDocument ToDocument() => new() { Kind = FeatureKind.Latitude, Columns = inputs };

    private static void Set(double latitude, double longitude, Span<double> point, long? row)
    {
        if (Math.Abs(latitude) > 90 || Math.Abs(longitude) > 360)
        {
            throw MiningException.BadInput(
                FormattableString.Invariant($"The place{(row is null ? "" : $" in row {row}")} has the latitude {latitude} ")
                + FormattableString.Invariant($"and the longitude {longitude}, and they reach only ±90 and ±360 degrees. ")
                + "Name the latitude first in `Columns`, or leave the row out with `Where`.");
        }

        ((double up, double around), (double east, double front)) = (double.SinCosPi(latitude / 180), double.SinCosPi(longitude / 180));
        (point[0], point[1], point[2]) =
            (EarthRadius * around * front, EarthRadius * around * east, double.IsNaN(longitude) ? longitude : EarthRadius * up);
    }
}
