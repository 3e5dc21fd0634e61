using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Multiplies points by a matrix in float32. Each output has a lane of its own and is summed in one order, so it has the same bits at
/// every vector width.
/// </summary>
internal sealed unsafe class LinearMap
{
    private const int Panel = 2 * Lanes.Float32s, AtOnce = 4;

    // For each 32 outputs: their biases, then their weights for the first input, and so on.
    private readonly AlignedBuffer<float> panels;

    /// <param name="weights">For each output in turn, the weights of its inputs.</param>
    /// <param name="inputs">The coordinates of a point.</param>
    /// <param name="biases">Added to the outputs; empty for none.</param>
    [MethodImpl(Lanes.Hot)]
    public LinearMap(ReadOnlySpan<float> weights, int inputs, ReadOnlySpan<float> biases = default)
    {
        (Inputs, Outputs) = (inputs, weights.Length / inputs);
        Stride = Lanes.RoundUp(Outputs, Panel);
        panels = new((long)Stride * (inputs + 1));
        for (int output = 0; output < Outputs; output++)
        {
            Span<float> lane = panels.Span[((output / Panel * Panel * (inputs + 1)) + (output % Panel))..];
            lane[0] = biases.IsEmpty ? 0 : biases[output];
            for (int input = 0; input < inputs; input++)
            {
                lane[(input + 1) * Panel] = weights[(output * inputs) + input];
            }
        }
    }

    public int Inputs { get; }

    public int Outputs { get; }

    /// <summary>How far apart the results of two points lie. What follows the outputs is zero.</summary>
    public int Stride { get; }

    public float[] Apply(ReadOnlySpan<float> points, int pointStride)
    {
        float[] results = new float[points.Length / pointStride * Stride];
        Apply(points, pointStride, results);
        return results;
    }

    public void Apply(ReadOnlySpan<float> points, int pointStride, Span<float> results)
    {
        int count = points.Length / pointStride;
        fixed (float* from = points, to = results[..(count * Stride)])
        {
            Lanes.Run<float, Kernel>(new(this, from, pointStride, count, to));
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Apply<TLanes>(float* points, nint pointStride, int count, float* results)
        where TLanes : struct, ILanes<TLanes, float>
    {
        (nint inputs, nint stride) = (Inputs, Stride);
        fixed (float* first = panels)
        {
            for (nint output = 0; output < stride; output += 2 * TLanes.Count)
            {
                float* biases = first + (output / Panel * Panel * (inputs + 1)) + (output % Panel);
                for (nint point = 0; point < count; point += AtOnce)
                {
                    // Past the end, the last point stands in.
                    (nint second, nint third) = (Math.Min(point + 1, count - 1), Math.Min(point + 2, count - 1));
                    nint fourth = Math.Min(point + 3, count - 1);
                    float* p = points + (point * pointStride), q = points + (second * pointStride);
                    float* r = points + (third * pointStride), s = points + (fourth * pointStride), weights = biases + Panel;
                    TLanes a0 = TLanes.Load(biases), a1 = a0, a2 = a0, a3 = a0;
                    TLanes b0 = TLanes.Load(biases + TLanes.Count), b1 = b0, b2 = b0, b3 = b0;
                    for (nint input = 0; input < inputs; input++, weights += Panel)
                    {
                        TLanes x = TLanes.Load(weights), y = TLanes.Load(weights + TLanes.Count), value = TLanes.All(p[input]);
                        (a0, b0) = (TLanes.Fused(x, value, a0), TLanes.Fused(y, value, b0));
                        value = TLanes.All(q[input]);
                        (a1, b1) = (TLanes.Fused(x, value, a1), TLanes.Fused(y, value, b1));
                        value = TLanes.All(r[input]);
                        (a2, b2) = (TLanes.Fused(x, value, a2), TLanes.Fused(y, value, b2));
                        value = TLanes.All(s[input]);
                        (a3, b3) = (TLanes.Fused(x, value, a3), TLanes.Fused(y, value, b3));
                    }

                    Store(a0, b0, results + (point * stride) + output);
                    Store(a1, b1, results + (second * stride) + output);
                    Store(a2, b2, results + (third * stride) + output);
                    Store(a3, b3, results + (fourth * stride) + output);
                }
            }
        }

        [MethodImpl(Lanes.Inline)]
        static void Store(TLanes low, TLanes high, float* to)
        {
            TLanes.Store(low, to);
            TLanes.Store(high, to + TLanes.Count);
        }
    }

    private readonly struct Kernel(LinearMap map, float* points, int pointStride, int count, float* results) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => map.Apply<TLanes>(points, pointStride, count, results);
    }
}
