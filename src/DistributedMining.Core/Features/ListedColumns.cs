using System.Runtime.CompilerServices;
using DistributedMining.Core.Models;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>Values that a job has worked out for the very rows that it saw. Any other row gets NULL.</summary>
/// <param name="Rows">Their rising numbers.</param>
/// <param name="Values">A row for each.</param>
internal sealed record ListedColumns(long[] Rows, Batch Values) : IPredictor
{
    public Field[] Added => Values.Schema.Fields;

    [MethodImpl(Lanes.Hot)]
    public Column[] Predict(IRowSource rows)
    {
        rows.Reserve(rows.RowCount * (4 + (2 * Values.ByteCount / Math.Max(1, Rows.Length))));
        int[] places = new int[rows.RowCount];
        for (int row = 0, next = 0; row < places.Length; row++)
        {
            long number = rows.RowNumber(row);
            places[row] = next < Rows.Length && Rows[next] == number ? next : Math.Max(-1, Array.BinarySearch(Rows, number));
            next = places[row] + 1;
        }

        return Values.Take(places).Columns;
    }
}
