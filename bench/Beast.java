// The loop of beast.R over BEAST's sampler, with all that it can keep made beforehand.
//
// It reads the number of states, the rates by row, the number of bridges, and each bridge's ends,
// time and probability. A probability of 0 is to be computed in the loop. Then for each number
// that it reads, it draws so many paths and prints the seconds and the mean jumps of one.

import dr.evomodel.substmodel.ColtEigenSystem;
import dr.evomodel.substmodel.EigenDecomposition;
import dr.inference.markovjumps.SubordinatedProcess;
import dr.inference.markovjumps.UniformizedStateHistory;
import java.util.Scanner;

public class Beast {
    static int n;
    static int[] from, to;
    static double[] time, prob;
    static SubordinatedProcess process;
    static EigenDecomposition eigen;

    // One entry of the transition matrix. BEAST stores the eigenvectors by row.
    static double probability(int i) {
        final double[] vectors = eigen.getEigenVectors(), inverse = eigen.getInverseEigenVectors();
        final double[] values = eigen.getEigenValues();
        double sum = 0;
        for (int k = 0; k < n; k++) {
            sum += vectors[from[i] * n + k] * Math.exp(time[i] * values[k]) * inverse[k * n + to[i]];
        }
        return sum;
    }

    static double loop(int count) throws Exception {
        double jumps = 0;
        for (int draw = 0, i = 0; draw < count; draw++, i = i + 1 == from.length ? 0 : i + 1) {
            final double p = prob[i] > 0 ? prob[i] : probability(i);
            jumps += UniformizedStateHistory
                .simulateConditionalOnEndingState(0, from[i], time[i], to[i], p, n, process)
                .getNumberOfJumps();
        }
        return jumps;
    }

    public static void main(String[] arguments) throws Exception {
        final Scanner input = new Scanner(System.in);
        n = input.nextInt();
        final double[] flat = new double[n * n];
        final double[][] rows = new double[n][n];
        for (int i = 0; i < n * n; i++) rows[i / n][i % n] = flat[i] = Double.parseDouble(input.next());
        process = new SubordinatedProcess(flat, n);
        eigen = new ColtEigenSystem(n).decomposeMatrix(rows);
        final int size = input.nextInt();
        from = new int[size];
        to = new int[size];
        time = new double[size];
        prob = new double[size];
        for (int i = 0; i < size; i++) {
            from[i] = input.nextInt();
            to[i] = input.nextInt();
            time[i] = Double.parseDouble(input.next());
            prob[i] = Double.parseDouble(input.next());
        }
        while (input.hasNext()) {
            final int count = input.nextInt();
            final long start = System.nanoTime();
            final double jumps = loop(count);
            System.out.println(1e-9 * (System.nanoTime() - start) / count + " " + jumps / count);
        }
    }
}
