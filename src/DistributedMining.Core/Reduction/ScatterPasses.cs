using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reduction;

/// <summary>The lower triangle of the weighted points' scatter matrix about their mean, row after row.</summary>
internal sealed record ScatterPass(double[] Mean) : IPass<SumArray>
{
    private const int BlockRows = 256;

    [MethodImpl(Lanes.Hot)]
    public SumArray Run(PointShard shard)
    {
        (PointSet points, int dimension) = (shard.Points, Mean.Length);
        shard.Rows.Reserve(dimension * ((20L * dimension) + (8 * BlockRows)));
        (double[] sums, var columns) = (new double[dimension * (dimension + 1) / 2], new Matrix(dimension, BlockRows));
        for (int start = 0; start < points.Count; start += BlockRows)
        {
            shard.Rows.Cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(BlockRows, points.Count - start);
            for (int i = 0; i < count; i++)
            {
                ReadOnlySpan<double> point = points.Read(start + i);
                double root = Math.Sqrt(points.Weight(start + i));
                for (int j = 0; j < dimension; j++)
                {
                    columns.Values[(j * BlockRows) + i] = root * (point[j] - Mean[j]);
                }
            }

            for (int a = 0, cell = 0; a < dimension; a++)
            {
                for (int b = 0; b <= a; b++)
                {
                    sums[cell++] += VectorMath.Dot(columns[a][..count], columns[b][..count]);
                }
            }
        }

        return new SumArray(sums);
    }
}

/// <summary>That matrix times each row of a basis, without forming it.</summary>
internal sealed record ScatterProductPass(double[] Mean, Matrix Basis) : IPass<SumArray>
{
    public SumArray Run(PointShard shard)
    {
        shard.Rows.Reserve(48L * Basis.Values.Length);
        return new SumArray(Multiply(shard.Points, shard.Rows.Cancellation).Values);
    }

    [MethodImpl(Lanes.Hot)]
    public Matrix Multiply(PointSet points, CancellationToken cancellation = default)
    {
        (var product, double[] centred) = (new Matrix(Basis.Count, Basis.Dimension), new double[Mean.Length]);
        for (int point = 0; point < points.Count; point++)
        {
            cancellation.ThrowIfCancellationRequested();
            TensorPrimitives.Subtract(points.Read(point), Mean, centred);
            for (int row = 0; row < Basis.Count; row++)
            {
                VectorMath.AddScaled(product[row], centred, points.Weight(point) * VectorMath.Dot(centred, Basis[row]));
            }
        }

        return product;
    }
}
